"""The training layer: its `classes`, and `editing` it.

The `journal` keeps what is `unsaved`, and `recovery` brings that back after a crash.
"""
