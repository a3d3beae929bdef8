"""Gabor magnitudes and binary patterns, ours and scikit-image's, in the default window."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage
from skimage import feature, filters
from speed_work import load

from attributeprofiles.core.features.textures.gabor import ORIENTATIONS, gabor_features, wavelengths
from attributeprofiles.core.features.textures.lbp import PATTERNS, lbp_features

WINDOW = 15


def gabor(ours, folder):
    plane = load(folder, "float32")[:512, :512].copy()
    if ours:
        return partial(gabor_features, plane, WINDOW), None
    return lambda: [
        np.hypot(*filters.gabor(plane, 1 / wavelength, np.radians(angle)))
        for wavelength in wavelengths(WINDOW)
        for angle in ORIENTATIONS
    ], None


def binary_patterns(ours, folder):
    plane = load(folder, "float32")

    def peer():
        patterns = feature.local_binary_pattern(plane, 8, 1, "uniform")
        return [ndimage.uniform_filter(patterns == at, WINDOW, "f4") for at in range(PATTERNS)]

    def away_from_the_edges(fractions):
        return np.asarray(fractions)[:, WINDOW:-WINDOW:37, WINDOW:-WINDOW:37]

    return partial(lbp_features, plane, WINDOW) if ours else peer, away_from_the_edges
