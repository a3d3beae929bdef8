"""A profile's settings, and the order of the bands that it makes from one channel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import ProfileError
from ..limits import MAX_BINS, MAX_THRESHOLDS, check_choice, check_range, check_window

# The positions in these tuples are the algorithms' enum indices: add at the end only.
TREES = ("min-max", "shapes", "alpha", "omega", "watershed")
RULES = ("direct", "min", "max", "subtractive")
CONNECTIVITIES = (4, 8)
STATISTICS = ("mean", "range", "std", "variance", "histogram")
NODE_FEATURES = (
    *("mean", "std", "area", "inertia", "diagonal"),
    *("entropy", "skewness", "kurtosis", "perimeter", "compactness", "elongation"),
)

ATTRIBUTES = ("area", "std", "inertia", "diagonal")
EXTINCTION_ATTRIBUTES = ("area", "height", "volume", "diagonal", "std")
AUTO_THRESHOLDS = (0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.98)
"""The shares of a tree's volume that `auto` thresholds remove."""


@dataclass(frozen=True)
class Filter:
    """One attribute with its thresholds, from the weakest filtering to the strongest.

    By `unit` they are "absolute" values, "percent" of the channel's mean, shares of the tree's
    volume ("auto"), or numbers of "extrema" to keep.
    """

    attribute: str
    values: tuple[float, ...]
    unit: str = "absolute"

    def __post_init__(self) -> None:
        check_choice("The unit", self.unit, ("absolute", "percent", "auto", "extrema"))
        known = EXTINCTION_ATTRIBUTES if self.unit == "extrema" else ATTRIBUTES
        check_choice("The attribute", self.attribute, known)
        check_range("The number of thresholds", len(self.values), 1, MAX_THRESHOLDS)


@dataclass(frozen=True)
class Output:
    """What is taken from each filtering: its "level", a "local" statistic or a "node" feature."""

    kind: str = "level"
    name: str = ""
    window: int = 0
    bins: int = 1

    def __post_init__(self) -> None:
        check_choice("The output", self.kind, ("level", "local", "node"))
        if self.kind == "local":
            check_choice("The statistic", self.name, STATISTICS)
            check_window("WINDOW", self.window)
        else:
            check_choice("The feature", self.name, NODE_FEATURES if self.kind == "node" else ("",))
            check_choice("The window", self.window, (0,))
        fewest, most = (2, MAX_BINS) if self.name == "histogram" else (1, 1)
        check_range("BINS", self.bins, fewest, most)

    @property
    def label(self) -> str:
        if self.kind == "local":
            return f"{self.name}{self.window}"
        return f"node-{self.name}" if self.kind == "node" else ""


LEVEL = Output()


def local_outputs(statistics: tuple[str, ...], window: int, bins: int = 7) -> tuple[Output, ...]:
    return tuple(
        Output("local", name, window, bins if name == "histogram" else 1) for name in statistics
    )


def node_outputs(features: tuple[str, ...]) -> tuple[Output, ...]:
    return tuple(Output("node", name) for name in features)


class FilteringKey(NamedTuple):
    """One filtering: a kind of tree, and indices of a filter and of its threshold."""

    tree: str
    filter: int
    step: int


ORIGINAL = FilteringKey("", 0, 0)


class Slot(NamedTuple):
    """The `output.bins` bands of one output of a plane, less `minus` if differential."""

    output: Output
    filter: int
    plane: FilteringKey
    minus: FilteringKey | None


@dataclass(frozen=True)
class Profile:
    """AP, SDAP, LFAP, HAP, FP or an extinction profile, by its tree, filters and outputs.

    Make one with `api.profile`, which describes the settings and names the papers.

    Attributes
    ----------
    filters : tuple of Filter
        Each attribute with its thresholds.
    outputs : tuple of Output
        What is taken from each filtering: its level, local statistics or node features.
    tree, rule, connectivity, repeat_original, differential
        As given to `api.profile`.
    band_count : int
        The number of bands that it makes of one channel.

    Examples
    --------
    >>> sdap = api.profile(area=[100, 500], tree="shapes")
    >>> sdap.filters[0].attribute, sdap.band_count
    ('area', 3)
    """

    filters: tuple[Filter, ...]
    outputs: tuple[Output, ...] = (LEVEL,)
    tree: str = "min-max"
    rule: str = "direct"
    connectivity: int = 4
    repeat_original: bool = True
    differential: bool = False

    def __post_init__(self) -> None:
        if not self.filters:
            raise ProfileError(
                "No attribute has thresholds.",
                "Give some for at least one, such as '100, 500' for AREA.",
            )
        if not self.outputs:
            raise ProfileError("No statistic or feature is chosen.", "Choose at least one.")
        if self.differential and self.outputs != (LEVEL,):
            raise ProfileError(
                "Only a profile of levels can be differential.", "Turn DIFFERENTIAL off."
            )
        check_range("The number of attributes", len(self.filters), 1, len(EXTINCTION_ATTRIBUTES))
        check_range("The number of statistics and features", len(self.outputs), 1, 32)
        check_choice("TREE", self.tree, TREES)
        check_choice("RULE", self.rule, RULES)
        check_choice("CONNECTIVITY", self.connectivity, CONNECTIVITIES)

    @property
    def trees(self) -> tuple[str, ...]:
        return ("min", "max") if self.tree == "min-max" else (self.tree,)

    @property
    def node_features(self) -> list[str]:
        return [output.name for output in self.outputs if output.kind == "node"]

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys([item.attribute for item in self.filters] + self.node_features))

    @property
    def keeps_levels(self) -> bool:
        """Whether the bands are grey levels from a min-tree and a max-tree."""
        return self.tree == "min-max" and self.outputs == (LEVEL,) and not self.differential

    @property
    def halo(self) -> int:
        return max(output.window for output in self.outputs) // 2

    @property
    def band_count(self) -> int:
        return sum(slot.output.bins for slot in self.slots())

    def slots(self) -> Iterator[Slot]:
        """Yield the slots of one channel's profile, in band order."""
        for output in self.outputs:
            for index in range(len(self.filters)):
                planes = self._planes(index)
                if self.differential:
                    yield from (Slot(output, index, *pair) for pair in zip(planes, planes[1:]))
                    continue
                for plane in planes:
                    if plane != ORIGINAL or index == 0 or self.repeat_original:
                        yield Slot(output, index, plane, None)

    def _planes(self, index: int) -> list[FilteringKey]:
        """Order a filter's planes: the original, between those of a min-tree and of a max-tree."""
        steps = range(len(self.filters[index].values))
        by_tree = [[FilteringKey(tree, index, step) for step in steps] for tree in self.trees]
        thickenings = by_tree[0][::-1] if len(by_tree) == 2 else []
        return [*thickenings, ORIGINAL, *by_tree[-1]]


def describe_filter(item: Filter) -> str:
    """Describe a filter's thresholds as they were understood, for the log."""
    sign = "%" if item.unit == "percent" else ""
    values = ", ".join(f"{value:.10g}{sign}" for value in sorted(item.values))
    noun = "numbers of extrema" if item.unit == "extrema" else "thresholds"
    return f"{item.attribute.upper()} {noun}: {'auto' if item.unit == 'auto' else values}"
