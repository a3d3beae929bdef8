"""Single machine instructions for the tree builders, and the layout of their tries of levels."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from ...arrays import Array, Indices
from ...jit import inline, intrinsic

Trie = Array
"""int64 words of bits. The lowest layer has a bit for each level, the next one for each word."""

Stacks = Array
"""int32 (levels, 2): the bottom and the top of each level's stack, in one array of pixels."""


def trie_layers(levels: int) -> Indices:
    """Where each layer of a 64-way trie of bits starts, from the leaves up, and where it ends."""
    starts = [0]
    while len(starts) == 1 or levels > 1:
        levels = (levels + 63) // 64
        starts.append(starts[-1] + levels)
    return np.array(starts, np.int64)


@intrinsic
def end_bit(_context: Any, _word: Any, _lowest: Any) -> Any:
    """The position of the lowest or else the highest set bit."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word, lowest = arguments
        never_zero = context.get_constant(types.boolean, True)
        highest = builder.sub(context.get_constant(types.int64, 63), builder.ctlz(word, never_zero))
        return builder.select(lowest, builder.cttz(word, never_zero), highest)

    return types.int64(types.int64, types.boolean), generate


@intrinsic
def prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Ask for an element ahead of its use. An index out of range is harmless."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, number = cgutils.voidptr_t, cgutils.int32_t
        shape = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(prefetch, [address, number(0), number(3), number(1)])  # Read, keep, data.
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@inline
def at(index: int) -> Any:
    """An unsigned index spares the test for counting from the end."""
    return np.uint64(index)


@inline
def wide(number: int) -> Any:
    """As 64 bits. Within a kernel, int() keeps a narrower type."""
    return np.int64(number)
