"""The network's feature maps over a window of an image, equal to those of the whole image.

Cell i of a map with stride s is centred on pixel s * i. Each layer computes just the cells that
the later ones need, which reach about 170 pixels beyond the window at the first.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask
from ...image import Window
from .layers import Block, Stem

TAPPED_BLOCKS = (2, 4, 7, 10)
"""The blocks whose outputs are features. They have strides of 4, 8, 16 and 16 pixels."""

ABSENT_REACH = 32
"""How far from data, in pixels, cells are still computed.

Features are interpolated from absent cells too, but from none so far from data.
"""

PIECE_SIDE = 64
"""A piece's side in cells, small enough that its widened channels stay in the processor's cache."""

Mapper = Callable[[Callable[[Window], object], list[Window]], Iterable[object]]
"""Applies a function to windows, perhaps on threads."""


class FeatureMap(NamedTuple):
    """One layer's activations over a `window` of cells, which lie `stride` pixels apart.

    `values` are float32 (rows, columns, channels). A cell is `present` if it is near a valid pixel.
    """

    window: Window
    stride: int
    values: Array
    present: Mask


def _needed_cells(layers: Sequence[Stem | Block], pixels: Window, image: Window) -> list[Window]:
    """Return the window of cells that each layer must compute for features at these pixels."""
    wanted, stride, windows = None, math.prod(layer.stride for layer in layers), []
    for layer in reversed(layers):
        # A layer's reach also takes in the cells between which its input is interpolated.
        cells = (wanted or _cells_round(pixels, stride)).grown(0, 0, _cells_round(image, stride))
        windows.append(cells)
        wanted, stride = _inputs_of(cells, layer), stride // layer.stride
    return windows[::-1]


def feature_maps(
    layers: Sequence[Stem | Block], image: FeatureMap, pixels: Window, mapper: Mapper = map
) -> list[FeatureMap]:
    """Compute the feature maps of the tapped blocks round `pixels`.

    The `image` has three colours within -1..1.
    """
    source, maps = image, []
    windows = _needed_cells(layers, pixels, image.window)
    for block, (layer, window) in enumerate(zip(layers, windows), -1):
        values = np.empty((*window.shape, layer.channels), np.float32)
        present = np.empty(window.shape, bool)
        target = FeatureMap(window, source.stride * layer.stride, values, present)
        strips = list(window.split(PIECE_SIDE, window.shape[1]))
        list(mapper(partial(_fill_strip, layer, source, target), strips))
        if block in TAPPED_BLOCKS:
            maps.append(target)
        source = target
    return maps


def _fill_strip(layer: Stem | Block, source: FeatureMap, target: FeatureMap, strip: Window) -> None:
    for piece in strip.split(PIECE_SIDE, PIECE_SIDE):
        _fill(layer, source, target, piece)


def _fill(layer: Stem | Block, source: FeatureMap, target: FeatureMap, piece: Window) -> None:
    window, place = _inputs_of(piece, layer), piece.inside(target.window).slices
    reach = ABSENT_REACH // source.stride
    near = window.grown(reach, reach, source.window)
    if not source.present[near.inside(source.window).slices].any():
        target.values[place] = target.present[place] = 0
        return
    inside = window.grown(0, 0, source.window)
    cells = np.zeros((*window.shape, source.values.shape[2]), np.float32)
    present = np.zeros(window.shape, bool)
    for part, whole in (cells, source.values), (present, source.present):
        part[inside.inside(window).slices] = whole[inside.inside(source.window).slices]
    target.values[place] = layer.apply(cells, present)
    target.present[place] = _present_after(layer, present)


def _present_after(layer: Stem | Block, present: Mask) -> Mask:
    """Tell which output cells are present: in a halving layer, if any of their 3 x 3 inputs is."""
    rows, columns = np.subtract(present.shape, layer.reach)
    steps = (0,) if layer.stride == 1 else (-1, 0, 1)
    return np.logical_or.reduce(
        [
            present[
                layer.reach + down : rows + down : layer.stride,
                layer.reach + across : columns + across : layer.stride,
            ]
            for down in steps
            for across in steps
        ]
    )


def _cells_round(pixels: Window, stride: int) -> Window:
    """Return the window of cells between which the pixels lie."""
    top, left, bottom, right = pixels
    return Window(
        top // stride, left // stride, (bottom - 1) // stride + 2, (right - 1) // stride + 2
    )


def _inputs_of(cells: Window, layer: Stem | Block) -> Window:
    top, left, bottom, right = cells
    first = (at * layer.stride - layer.reach for at in (top, left))
    return Window(*first, *((at - 1) * layer.stride + layer.reach + 1 for at in (bottom, right)))
