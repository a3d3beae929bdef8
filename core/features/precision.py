"""The data type in which a stack's bands are computed and written."""

from __future__ import annotations

import numpy as np

from ..errors import ProfileError
from .recipe import EXACT_IN_FLOAT64, Stack

EXACT_IN_FLOAT32 = 1 << 24
FLOAT32_MAGNITUDE = 1e18
"""The largest value whose variance float32 can hold."""

FLOAT64_MAGNITUDE = 1e75
"""The largest value whose fourth moment float64 can hold."""


def output_dtype(stack: Stack, input_dtypes: list[str]) -> str:
    """The smallest of float32, float64 and the 64-bit integers that holds the channels exactly."""
    if stack.levels or stack.transform:
        return "float32"
    magnitude = max(channel.magnitude for channel in stack.channels)
    integers = [item for item in stack.channels if isinstance(item.low, int)]
    whole = max((item.magnitude for item in integers), default=0)
    if whole > EXACT_IN_FLOAT64:
        return _dtype_for_huge_integers(stack, set(input_dtypes))
    uses_values = stack.profile is not None and "std" in stack.profile.measures
    if magnitude > FLOAT64_MAGNITUDE and (uses_values or not stack.keeps_values):
        raise too_large()
    overflows = magnitude > FLOAT32_MAGNITUDE and not stack.keeps_values
    return (
        "float64"
        if "float64" in input_dtypes or whole > EXACT_IN_FLOAT32 or overflows
        else "float32"
    )


def too_large() -> ProfileError:
    """Return the error for an image whose statistics would overflow."""
    return ProfileError(
        "The image holds values too large to take statistics of.",
        "They usually mark missing data: declare them as the raster's nodata value.",
    )


def _dtype_for_huge_integers(stack: Stack, dtypes: set[str]) -> str:
    """Choose a type for integers beyond 2^53, or refuse settings that would round them."""
    profile = stack.profile
    if stack.keeps_values and len(dtypes) == 1:
        ends = np.iinfo(dtype := dtypes.pop())
        low, high = (
            min(item.low for item in stack.channels),
            max(item.high for item in stack.channels),
        )
        if low > ends.min or high < ends.max:
            return dtype
    elif (
        profile and profile.tree == "min-max" and len(profile.node_features) == len(profile.outputs)
    ):
        return "float64"
    raise ProfileError(
        "The image holds integers beyond 2^53, which these settings cannot keep exact.",
        "Set LEVELS, or, if they mark missing data, declare them as the raster's nodata value.",
    )
