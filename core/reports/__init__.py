"""Results as self-contained HTML pages and as CSV.

Start at `page`, where a Table becomes either and all text is escaped. Each other file is one
report, or the pictures in them.
"""
