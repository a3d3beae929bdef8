"""Pavia's ELFAP, with our classifier and scikit-learn's trained alike."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from attributeprofiles import api
from attributeprofiles.core.classifiers.kinds import ClassifierSettings, train_classifier
from attributeprofiles.core.progress import SILENT

COST, GAMMA = 128.0, 2.0**-6


def trained_pair(kind: str, folder: Path):
    profile = api.profile(area="100 500 1000 5000", statistics=["mean", "range"])
    features = api.compute(np.load(folder / "pavia.npy"), profile, levels=256).values
    features, labels = (
        features.reshape(len(features), -1),
        np.load(folder / "pavia labels.npy").ravel(),
    )
    samples, codes = features.T[labels > 0], labels[labels > 0].astype(np.int32) - 1
    settings = ClassifierSettings(kind, svm_parameters=(COST, GAMMA))
    peer = RandomForestClassifier(200, random_state=0, n_jobs=2)
    if kind == "svm rbf":
        peer = make_pipeline(StandardScaler(), SVC(C=COST, gamma=GAMMA))
    return (
        features,
        train_classifier(samples, codes, 9, settings, 2, SILENT),
        peer.fit(samples, codes),
    )
