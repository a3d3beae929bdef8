"""The layers that the user labels: their `classes`, `editing` samples or fixes, and the `points`.

The `history` undoes their changes. The `journal` keeps what is `unsaved`, and `recovery` brings
that back after a crash. Other `readers` of a GeoPackage wait while it is opened for writing.
"""
