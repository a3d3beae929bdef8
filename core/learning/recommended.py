"""The features that Train and Classify adds by itself. docs/methods.md says why these."""

from __future__ import annotations

from ..features.profile import Filter, Profile, local_outputs, node_outputs
from ..features.request import REGION_AREAS, USUAL_COMPONENTS, Reduction, Request, has_differences

AREAS = (25, 100, 500, 2000, 10000)
WINDOW = 7
LEVELS = 256


def recommended_requests(bands: tuple[int, ...], regions: bool) -> tuple[Request, ...]:
    """List the default's stacks: the bands, their differences, profiles and, if asked, regions."""
    outputs = node_outputs(("mean", "std", "area")) + local_outputs(("mean", "range"), WINDOW)
    reduction = Reduction(components=min(USUAL_COMPONENTS, len(bands))) if len(bands) > 1 else None
    profile = Profile((Filter("area", AREAS),), outputs)
    requests = [Request(bands)]
    if has_differences(len(bands)):
        requests.append(Request(bands, differences=True))
    requests.append(Request(bands, profile, reduction, levels=LEVELS, robust=True))
    if regions:
        requests.append(Request(bands, regions=REGION_AREAS, robust=True))
    return tuple(requests)
