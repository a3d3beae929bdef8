"""Whole jobs from files to files, one for each kind of algorithm.

Each takes a frozen job and a Progress. Start at `run.running`, which gives a job its budget, its
inputs and its staged outputs; then read `train_classify`.
"""
