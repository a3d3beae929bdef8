"""Whole jobs from files to files, one for each kind of algorithm."""
