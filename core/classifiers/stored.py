"""Checks on the arrays that enter and leave a classifier. Kernels check no index themselves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..errors import ProfileError

ArrayLayout = Mapping[str, tuple[str, int]]
"""The data type and number of dimensions of each stored array, by name."""


def require(condition: object, name: str, fault: str) -> None:
    """Refuse a model unless the condition on its array holds."""
    if not condition:
        raise ProfileError(
            f"The model is damaged: its classifier's array {name!r} {fault}.",
            "Use another copy of the file, or train the model again.",
        )


def by_prefix(arrays: Mapping[str, Array]) -> dict[str, dict[str, Array]]:
    """Group arrays by what stands before the first dot of their names, or else by ""."""
    groups: dict[str, dict[str, Array]] = {}
    for name, array in arrays.items():
        prefix, rest = name.split(".", 1) if "." in name else ("", name)
        groups.setdefault(prefix, {})[rest] = array
    return groups


def checked_copies(arrays: Mapping[str, Array], layout: ArrayLayout) -> dict[str, Array]:
    """Private copies, in this machine's byte order, of exactly the arrays of the layout."""
    for name in arrays:
        require(name in layout, name, "is unknown")
    copies = {}
    for name, (dtype, dimensions) in layout.items():
        require(name in arrays, name, "is missing")
        array = np.asarray(arrays[name])
        require(array.dtype.name == dtype, name, f"holds {array.dtype.name}, not {dtype}")
        require(array.ndim == dimensions, name, f"has {array.ndim} dimensions, not {dimensions}")
        require(np.isfinite(array).all(), name, "holds NaN or infinity")
        copies[name] = np.array(array, dtype, order="C")
    return copies


def require_shape(arrays: Mapping[str, Array], name: str, *shape: int) -> None:
    require(arrays[name].shape == shape, name, f"has shape {arrays[name].shape}, not {shape}")


def require_range(arrays: Mapping[str, Array], name: str, low: float, high: float) -> None:
    values = arrays[name]
    inside = values.size == 0 or low <= values.min().item() <= values.max().item() <= high
    require(inside, name, f"has a value outside {low}..{high}")


def require_offsets(arrays: Mapping[str, Array], name: str, groups: int, total: int) -> None:
    """Refuse a model unless the array cuts `total` entries into `groups` consecutive runs."""
    require_shape(arrays, name, groups + 1)
    offsets = arrays[name]
    rising = offsets[0] == 0 and offsets[-1] == total and (offsets[:-1] <= offsets[1:]).all()
    require(rising, name, f"does not rise from 0 to {total}")


def offsets_of(sizes: Array) -> Array:
    """Return the start of each of consecutive runs of these sizes, and the end of the last."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def planar_features(features: Array, feature_count: int) -> Array:
    """Return the features as float32, and refuse them unless the classifier takes so many."""
    if features.ndim != 2 or len(features) != feature_count:
        raise ProfileError(
            f"The classifier takes {feature_count} features, but got an array of shape "
            f"{features.shape}.",
            "Give it the features that it was trained on.",
        )
    return np.asarray(features, np.float32)


def put_winners_first(probabilities: Array, winners: Array) -> None:
    """Make each pixel's winner its most probable class, where rounding to float32 made a tie."""
    tied = np.flatnonzero(probabilities.argmax(axis=0) != winners)
    highest = probabilities[:, tied].max(axis=0)
    probabilities[winners[tied], tied] = np.nextafter(highest, np.float32(2))
