"""Whole jobs from files to files, one file for each.

Each takes a frozen job and a Progress, and is made of the shared `steps`. Read `train_classify`
first. `change` is Compare Maps, and `compare` is Compare Methods. `live`, `live_points`, `opening`
and `final_report` are the panel's.
"""
