"""What a user asks for, before anything is fitted to an image. Imports nothing heavy."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import ProfileError
from ..limits import (
    MAX_BANDS,
    MAX_GREY_LEVELS,
    MAX_KPCA_SAMPLES,
    MAX_LEVELS,
    MAX_REGION_AREA,
    MAX_THRESHOLDS,
    check_choice,
    check_range,
    check_window,
)
from .profile import Profile
from .thresholds import parse_filter

# The positions in these tuples are the algorithms' enum indices: add at the end only.
REDUCTIONS = ("pca", "kpca", "ica", "dafe", "nwfe")
TEXTURES = ("glcm", "gabor", "lbp")
GLCM_MEASURES = ("contrast", "correlation", "energy", "homogeneity", "entropy")
OUTPUT_TYPES = ("float", "smallest")

SUPERVISED = ("dafe", "nwfe")
USUAL_COMPONENTS = 3
REGION_AREAS = (16, 64, 256, 1024, 4096)
DERIVED_LEVELS = 1000
"""The default LEVELS for components and textures."""


@dataclass(frozen=True)
class Reduction:
    """A reduction of the bands to a few components, which is fitted to the image.

    Parameters
    ----------
    method : {'pca', 'kpca', 'ica', 'dafe', 'nwfe'}, optional
        'kpca' is kernel PCA [1]_. The last two need labels.
    components : int, optional
        How many to keep. With 0, as many as reach `variance`.
    variance : float, optional
        In percent.
    sigma : float, optional
        The width of kernel PCA's Gaussian, as a multiple of the mean distance between samples.
    samples : int, optional
        The number of pixels that kernel PCA is fitted to.
    standardise : bool, optional
        Scale each band to unit variance before PCA or ICA.

    References
    ----------
    .. [1] S. Bernabé, P. R. Marpu, A. Plaza, M. Dalla Mura, J. A. Benediktsson,
           "Spectral-spatial classification of multispectral images using kernel feature space
           representation". :DOI:`10.1109/LGRS.2013.2256336`

    Examples
    --------
    >>> image = np.random.default_rng(0).random((5, 16, 16))
    >>> api.compute(image, reduction=api.Reduction("pca", components=2)).names
    ['PC1', 'PC2']
    """

    method: str = "pca"
    components: int = 0
    variance: float = 99.0
    sigma: float = 1.5
    samples: int = 2000
    standardise: bool = False

    def __post_init__(self) -> None:
        check_choice("REDUCTION", self.method, REDUCTIONS)
        check_range("COMPONENTS", self.components, 0, MAX_BANDS)
        check_range("VARIANCE", self.variance, 1, 100)
        check_range("SIGMA", self.sigma, 0.01, 100)
        check_range("KPCA_SAMPLES", self.samples, 10, MAX_KPCA_SAMPLES)


@dataclass(frozen=True)
class Texture:
    """Dense texture features of each band, to use as they are or to profile [1]_.

    Parameters
    ----------
    method : {'glcm', 'gabor', 'lbp'}, optional
        Co-occurrence measures, Gabor magnitudes, or histograms of local binary patterns.
    measures : tuple of str, optional
        For 'glcm', each in four directions: 'contrast', 'correlation', 'energy', 'homogeneity'
        and 'entropy'. By default all.
    window : int, optional
        The odd side of the window, in pixels.
    grey_levels : int, optional
        For 'glcm', the number of levels that each band is cut into.

    References
    ----------
    .. [1] M.-T. Pham, S. Lefèvre, F. Merciol, "Attribute profiles on derived textural features
           for highly-textured optical image classification".

    Examples
    --------
    >>> contrast = api.Texture("glcm", measures=("contrast",), window=5)
    >>> api.compute(np.eye(16), texture=contrast).names[:2]
    ['B1 contrast5 0deg', 'B1 contrast5 45deg']
    """

    method: str = "glcm"
    measures: tuple[str, ...] = GLCM_MEASURES
    window: int = 15
    grey_levels: int = 8

    def __post_init__(self) -> None:
        check_choice("METHOD", self.method, TEXTURES)
        check_window("TEXTURE_WINDOW", self.window)
        check_range("GREY_LEVELS", self.grey_levels, 2, MAX_GREY_LEVELS)
        if not 0 < len(self.measures) == len(set(self.measures)):
            raise ProfileError("MEASURES is empty or repeats itself.", "Choose each measure once.")
        for measure in self.measures:
            check_choice("MEASURES", measure, GLCM_MEASURES)


@dataclass(frozen=True)
class Request:
    """One stack of features to fit: bands -> reduction or texture -> levels -> profile -> PCA.

    Every step is optional. `bands` count from 0, and `components` is the size of the last PCA.
    In place of all steps there can be the bands' `differences`, or `regions` at these areas.
    With `robust`, a PCA and the ranges of `levels` are those of the usual pixels.
    """

    bands: tuple[int, ...] = (0,)
    profile: Profile | None = None
    reduction: Reduction | None = None
    texture: Texture | None = None
    levels: int = 0
    components: int = 0
    seed: int = 0
    differences: bool = False
    regions: tuple[int, ...] = ()
    robust: bool = False

    def __post_init__(self) -> None:
        check_levels(self.levels)
        check_range("COMPONENTS", self.components, 0, MAX_BANDS)
        check_range("The number of bands", len(self.bands), 1, MAX_BANDS)
        if self.reduction and self.texture:
            raise ProfileError("A reduction and a texture exclude each other.", "Choose one.")
        if self.regions:
            check_region_areas(self.regions)
        if self.profile:
            # How many components reach a share of the variance is known only after fitting.
            channels = max(self.reduction.components, 1) if self.reduction else len(self.bands)
            check_band_count(self.profile.band_count * channels)


def has_differences(bands: int) -> bool:
    return 2 <= bands <= 13


def region_areas(text: str) -> tuple[int, ...]:
    """Parse the regions' least areas from thresholds as people type them."""
    found = parse_filter("area", text)
    if found is None:
        raise ProfileError("AREA is empty.", "Give the regions' least areas, such as '16, 256'.")
    if found.unit == "auto":
        return REGION_AREAS
    return tuple(sorted({math.ceil(value) for value in found.values}))


def check_region_areas(areas: tuple[int, ...]) -> None:
    check_range("The number of areas", len(areas), 1, MAX_THRESHOLDS)
    for area in areas:
        check_range("An area in AREA", area, 2, MAX_REGION_AREA)


def check_levels(levels: int) -> None:
    if levels:
        check_range("LEVELS, unless 0,", levels, 2, MAX_LEVELS)


def check_band_count(count: int) -> None:
    if count > MAX_BANDS:
        raise ProfileError(
            f"These settings make {count:,} bands, and the limit is {MAX_BANDS:,}.",
            "Use fewer bands or thresholds, or reduce the bands with PCA first.",
        )
