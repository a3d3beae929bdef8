"""Samples, classifiers, validation, accuracy, the model file and the reports."""
