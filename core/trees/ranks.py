"""Any data type as small integers in the same order, so that one kernel builds every tree."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..jit import kernel

DENSE_LEVELS = 1 << 16
DIGIT_BITS = 11


def rank_values(values: Array, valid: Array) -> tuple[Array, Array]:
    """int32 ranks, -1 at nodata, and ascending levels such that ``levels[ranks] == values``.

    Levels keep the image's data type and may include values that do not occur.
    """
    complete = bool(valid.all())
    present = values.ravel() if complete else values[valid]
    found, levels = _rank(present) if present.size else (present.astype(np.int32), present)
    if complete:
        return found.reshape(values.shape), levels
    ranks = np.full(values.shape, -1, np.int32)
    ranks[valid] = found
    return ranks, levels


def _rank(values: Array) -> tuple[Array, Array]:
    low, high = values.min(), values.max()
    if _is_whole(values, low, high) and int(high) - int(low) < DENSE_LEVELS:
        if values.itemsize <= 2 and values.dtype.kind != "f":
            ranks = np.subtract(values, low, dtype=np.int32)
        else:
            ranks = (values - low).astype(np.int32)
        return ranks, low + np.arange(int(high) - int(low) + 1).astype(values.dtype)
    if values.itemsize != 4:
        levels, inverse = np.unique(values, return_inverse=True)
        return inverse.astype(np.int32), levels
    ranks = np.empty(values.size, np.int32)
    packed, spare = np.empty(values.size, np.uint64), np.empty(values.size, np.uint64)
    ordered = _radix_sort(_ordered_bits(values), packed, spare)
    del packed, spare
    examples = np.empty(values.size, np.int32)
    count = _number_distinct(ordered, ranks, examples)
    return ranks, values[examples[:count]]


def _is_whole(values: Array, low: float, high: float) -> bool:
    if values.dtype.kind != "f":
        return True
    if values.itemsize < 4 or max(abs(low), abs(high)) > 1 << 23:
        return False
    return all(np.array_equal(part, np.rint(part)) for part in (values[:1000], values))


def _ordered_bits(values: Array) -> Array:
    """uint32 keys that sort as the 32-bit values do."""
    sign = np.uint32(1 << 31)
    if values.dtype.kind == "u":
        return values
    if values.dtype.kind == "i":
        return values.view(np.uint32) ^ sign
    bits = (values + np.float32(0)).view(np.int32)  # Adding zero turns -0.0 into 0.0.
    return bits.view(np.uint32) ^ ((bits >> 31).view(np.uint32) | sign)


@kernel
def _radix_sort(keys: Array, packed: Array, spare: Array) -> Array:
    """Least-significant-digit radix sort of (key, position) pairs packed in 64 bits."""
    for position in range(keys.size):
        packed[position] = (np.uint64(keys[position]) << np.uint64(32)) | np.uint64(position)
    mask = np.uint64((1 << DIGIT_BITS) - 1)
    for bit in range(32, 64, DIGIT_BITS):
        shift = np.uint64(bit)
        slots = np.zeros(1 << DIGIT_BITS, np.int64)
        for pair in packed:
            slots[(pair >> shift) & mask] += 1
        total = 0
        for digit in range(slots.size):
            slots[digit], total = total, total + slots[digit]
        for pair in packed:
            bucket = (pair >> shift) & mask
            spare[slots[bucket]] = pair
            slots[bucket] += 1
        packed, spare = spare, packed
    return packed


@kernel
def _number_distinct(ordered: Array, ranks: Array, examples: Array) -> int:
    """Give each position the rank of its key, and each rank one position that has it."""
    rank, previous = -1, -1
    for pair in ordered:
        key = int(np.int64(pair >> np.uint64(32)))
        position = pair & np.uint64(0xFFFFFFFF)
        rank += key != previous
        previous = key
        ranks[position] = rank
        examples[rank] = position
    return rank + 1
