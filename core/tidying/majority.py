"""The majority filter."""

from __future__ import annotations

import numpy as np

from ..arrays import Codes, Mask, Plane


def majority(codes: Codes, window: int) -> Codes:
    """Give each pixel the commonest class in the square around it, cut at the plane's edge.

    In a tie a pixel keeps its class if that is among the winners, and else takes the first of them.
    Nodata neither votes nor changes.
    """
    winners, best = codes.copy(), np.zeros(codes.shape, np.int32)
    valid = codes >= 0
    for code in np.flatnonzero(np.bincount(codes[valid])):
        of_class = codes == code
        score = 2 * _counts_around(of_class, window // 2) + of_class
        np.copyto(winners, code, "unsafe", where=(score > best) & valid)
        np.maximum(best, score, out=best)
    return winners


def _counts_around(flags: Mask, reach: int) -> Plane:
    side = 2 * reach + 1
    sums = np.pad(flags, (reach + 1, reach)).cumsum(axis=1, dtype=np.int32)
    sums = (sums[:, side:] - sums[:, :-side]).cumsum(axis=0, dtype=np.int32)
    return np.asarray(sums[side:] - sums[:-side])
