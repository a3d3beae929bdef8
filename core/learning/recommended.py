"""The profiles that Train and Classify adds by itself. docs/accuracy.md says why these."""

from __future__ import annotations

from ..features.profile import Filter, Profile, local_outputs, node_outputs
from ..features.request import Reduction, Request

AREAS = (25, 100, 500, 2000, 10000)
WINDOWS = (7, 31)
COMPONENTS = 3
LEVELS = 256


def recommended_request(bands: tuple[int, ...], mixed_units: bool) -> Request:
    """Bands from several files are standardised, so that no file's unit rules the components."""
    outputs = node_outputs(("mean", "std", "area"))
    for window in WINDOWS:
        outputs += local_outputs(("mean", "range"), window)
    reduction = Reduction(components=min(COMPONENTS, len(bands)), standardise=mixed_units)
    return Request(
        bands,
        Profile((Filter("area", AREAS),), outputs),
        reduction if len(bands) > 1 else None,
        levels=LEVELS,
    )
