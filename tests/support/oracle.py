"""Profiles from their definitions: regions are sets of pixels, and sums are exact fractions."""

import math
from dataclasses import dataclass
from fractions import Fraction

import higra
import numpy as np
from scipy import ndimage, stats

DTYPES = (
    "uint8",
    "int8",
    "uint16",
    "int16",
    "uint32",
    "int32",
    "uint64",
    "int64",
    "float32",
    "float64",
)


def random_image(seed, dtype="uint8", shape=None, holes=0.0):
    """A masked array of a few values spread over the type's range, exact in float64."""
    random = np.random.default_rng(seed)
    shape = shape or tuple(random.integers(1, 12, 2))
    count = random.choice([2, 4, 30])
    if np.dtype(dtype).kind == "f":
        palette = random.normal(size=count) * 100
    else:
        ends = np.iinfo(dtype)
        palette = random.integers(
            max(ends.min, -(2**50)), min(ends.max, 2**50), count, endpoint=True
        )
    mask = random.random(shape) < holes
    mask.flat[random.integers(mask.size)] = False
    return np.ma.masked_array(random.choice(palette, shape).astype(dtype), mask)


@dataclass(eq=False)
class Region:
    mask: np.ndarray
    level: float
    parent: "Region" = None


def regions(kind, image, connectivity=4):
    """From the largest down, each with the smallest other one that holds it."""
    values, valid = image.data, ~np.ma.getmaskarray(image)
    if kind in ("min", "max"):
        found = {}
        structure = ndimage.generate_binary_structure(2, connectivity // 4)
        for level in np.unique(values[valid]):
            labels, count = ndimage.label(
                valid & (values >= level if kind == "max" else values <= level), structure
            )
            for mask in (labels == number for number in range(1, count + 1)):
                found[mask.tobytes()] = Region(
                    mask, (min if kind == "max" else max)(values[mask]).item()
                )
        ordered = sorted(found.values(), key=lambda region: -region.mask.sum())
    else:
        ordered = _higra_regions(kind, values.astype(float), connectivity)
    for index, region in enumerate(ordered):
        region.parent = next((o for o in ordered[:index][::-1] if o.mask[region.mask].all()), None)
    return ordered


def _higra_regions(kind, values, connectivity):
    if kind == "shapes":
        tree, levels = higra.component_tree_tree_of_shapes_image2d(values)
    else:
        graph = getattr(higra, f"get_{connectivity}_adjacency_graph")(values.shape)
        weights = higra.weight_graph(graph, values, higra.WeightFunction.L1)
        build = (
            higra.quasi_flat_zone_hierarchy
            if kind == "alpha"
            else higra.watershed_hierarchy_by_area
        )
        tree, _ = build(graph, weights)
    masks = higra.accumulate_sequential(tree, np.eye(values.size), higra.Accumulators.sum) > 0
    masks = masks.reshape(-1, *values.shape)
    nodes = range(tree.root(), tree.num_leaves() - 1 if kind == "shapes" else -1, -1)
    return [
        Region(masks[n], levels[n] if kind == "shapes" else values[masks[n]].mean()) for n in nodes
    ]


def measure(name, mask, values):
    rows, columns = (axis.tolist() for axis in np.nonzero(mask))
    inside, area = values[mask].tolist(), len(rows)
    perimeter = sum(np.count_nonzero(np.diff(np.pad(mask, 1), axis=axis)) for axis in (0, 1))

    def spread(numbers):
        exact = list(map(Fraction, numbers))
        return sum(x * x for x in exact) - sum(exact) ** 2 / area

    def elongation():
        axes = np.linalg.eigvalsh(np.cov([rows, columns], bias=True) + np.eye(2) / 12)
        return math.sqrt(axes[1] / axes[0])

    flat = min(inside) == max(inside)
    return {
        "area": lambda: area,
        "mean": lambda: float(sum(map(Fraction, inside)) / area),
        "std": lambda: math.sqrt(spread(inside) / area),
        "inertia": lambda: float((spread(rows) + spread(columns)) / area**2),
        "diagonal": lambda: math.sqrt((np.ptp(rows) + 1) ** 2 + (np.ptp(columns) + 1) ** 2),
        "entropy": lambda: stats.entropy(np.unique(inside, return_counts=True)[1], base=2),
        "skewness": lambda: 0 if flat else stats.skew(np.array(inside, float)),
        "kurtosis": lambda: 0 if flat else stats.kurtosis(np.array(inside, float)),
        "perimeter": lambda: perimeter,
        "compactness": lambda: 4 * math.pi * area / perimeter**2,
        "elongation": elongation,
    }[name]()


def kept_regions(tree, passes, rule):
    kept = {region: region.parent is None or passes[region] for region in tree}
    for region in tree if rule == "min" else tree[::-1] if rule == "max" else ():
        if region.parent and rule == "min":
            kept[region] &= kept[region.parent]
        elif region.parent:
            kept[region.parent] |= kept[region]
    return kept


def painted(tree, kept, image, rule="direct", feature=None):
    plane, level = np.full(image.shape, np.nan), {}
    for region in tree:
        level[region] = region.level
        if rule == "subtractive" and region.parent:
            level[region] = level[region.parent] + kept[region] * (
                region.level - region.parent.level
            )
        if kept[region]:
            plane[region.mask] = (
                measure(feature, region.mask, image.data) if feature else level[region]
            )
    return plane


def profile(image, thresholds, tree="min-max", rule="direct", connectivity=4, feature=None):
    """The planes for {attribute: thresholds}, in band order."""
    trees = [
        regions(kind, image, connectivity)
        for kind in (("min", "max") if tree == "min-max" else [tree])
    ]
    planes = []
    for attribute, limits in thresholds.items():
        sides = []
        for one in trees:
            measured = {region: measure(attribute, region.mask, image.data) for region in one}
            passes = ({r: value >= limit for r, value in measured.items()} for limit in limits)
            sides.append(
                [painted(one, kept_regions(one, p, rule), image, rule, feature) for p in passes]
            )
        planes += [
            *(sides[0][::-1] if sides[1:] else []),
            image.astype(float).filled(np.nan),
            *sides[-1],
        ]
    return np.array(planes)
