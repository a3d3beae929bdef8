"""Everything that computes. Imports neither QGIS nor Qt."""
