"""How quality bands mark clouds: one table of codings, and the user's own rule.

The dialogs read the table, so this file imports nothing heavy. Its rules take numpy arrays.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, NamedTuple, Union

from ...errors import ProfileError


@dataclass(frozen=True)
class OneOf:
    """A rule that is true at the listed values."""

    values: tuple[float, ...]

    def __call__(self, codes: Any) -> Any:
        return reduce(or_, (codes == value for value in self.values))

    def __str__(self) -> str:
        return "; ".join(f"{value:.10g}" for value in self.values)


@dataclass(frozen=True)
class Unflagged:
    """A rule that is true where no flag is raised. A flag of several bits needs them all set."""

    flags: tuple[int, ...]

    def __call__(self, codes: Any) -> Any:
        bits = codes.astype("int64")
        return ~reduce(or_, (bits & flag == flag for flag in self.flags))


@dataclass(frozen=True)
class Between:
    """A rule that is true above `low` and below `high`."""

    low: float = -math.inf
    high: float = math.inf

    def __call__(self, codes: Any) -> Any:
        return (codes > self.low) & (codes < self.high)

    def __str__(self) -> str:
        return f"<{self.high:.10g}" if self.low == -math.inf else f">{self.low:.10g}"


Rule = Union[OneOf, Unflagged, Between]


class Coding(NamedTuple):
    """One way to mark clouds.

    `is_code` tells the values that can occur. Where several codings fit a band, the likeliest is
    one by which it has `land`, and has `cloud` if it has `shadow`. A `graded` one is a probability
    or a score. Snow is clear, but `is_snow` tells it from other ground.
    """

    title: str
    hidden: str
    is_clear: Rule
    is_code: Callable[[Any], Any]
    land: tuple[int, ...] = ()
    cloud: tuple[int, ...] = ()
    shadow: tuple[int, ...] = ()
    graded: bool = False
    is_snow: Callable[[Any], Any] | None = None


def _rated(bit: int, also: int) -> Callable[[Any], Any]:
    """Make a test for Landsat's codes: fill, or two confidences at these bits of at least low."""

    def is_code(codes: Any) -> Any:
        bits = codes.astype("int64")
        rated = (bits >> bit & 3 > 0) & (bits >> also & 3 > 0) & (bits & 1 == 0)
        return (codes == bits) & ((bits == 0) | (bits == 1) | (rated & (bits > 0)))

    return is_code


def _raised(flag: int) -> Callable[[Any], Any]:
    return lambda codes: ~Unflagged((flag,))(codes)


CODINGS = {
    "scl": Coding(
        "Sentinel-2's SCL",
        "missing, defective, shadow, cloud and cirrus pixels",
        OneOf((2, 4, 5, 6, 7, 11)),
        OneOf((*range(12), 255)),
        land=(4, 5, 6),
        cloud=(8, 9, 10),
        shadow=(3,),
        is_snow=OneOf((11,)),
    ),
    "qa_pixel": Coding(
        "Landsat's QA_PIXEL",
        "fill, cloud, dilated cloud, cirrus and shadow pixels",
        Unflagged((1, 1 << 1, 1 << 2, 1 << 3, 1 << 4)),
        _rated(10, 12),
        land=(5440, 21824),
        cloud=(5896, 22280),
        is_snow=_raised(1 << 5),
    ),
    "fmask": Coding(
        "Fmask",
        "missing, shadow and cloud pixels",
        OneOf((0, 1, 3)),
        OneOf((0, 1, 2, 3, 4, 255)),
        land=(0,),
        cloud=(4,),
        shadow=(2,),
        is_snow=OneOf((3,)),
    ),
    "hls": Coding(
        "HLS's Fmask",
        "missing, cloud, near-cloud and shadow pixels",
        Unflagged((1 << 1, 1 << 2, 1 << 3)),
        OneOf((*range(0, 256, 2), 255)),
        land=(64, 128, 192),
        cloud=(66, 130, 194),
        is_snow=_raised(1 << 4),
    ),
    "flag": Coding(
        "a cloud flag",
        "the pixels that are not 0",
        OneOf((0,)),
        OneOf((0, 1, 255, 1024, 2048, 3072)),
        land=(0,),
        cloud=(1, 255, 1024, 2048, 3072),
    ),
    "python_fmask": Coding(
        "python-fmask",
        "missing, cloud and shadow pixels",
        OneOf((1, 4, 5)),
        OneOf(tuple(range(6))),
        land=(1,),
        cloud=(2,),
        shadow=(3,),
        is_snow=OneOf((4,)),
    ),
    "omnicloudmask": Coding(
        "OmniCloudMask",
        "thick cloud, thin cloud and shadow pixels",
        OneOf((0,)),
        OneOf((0, 1, 2, 3, 255)),
        land=(0,),
        cloud=(1, 2),
        shadow=(3,),
    ),
    "pixel_qa": Coding(
        "Landsat's pixel_qa",
        "fill, shadow, cloud, cirrus and occluded pixels",
        Unflagged((1, 1 << 3, 1 << 5, 3 << 8, 1 << 10)),
        lambda codes: _rated(6, 6)(codes) & (codes < 1 << 11),
        land=(66, 322),
        cloud=(224, 480),
        is_snow=_raised(1 << 4),
    ),
    "bqa": Coding(
        "Landsat's BQA",
        "fill, cloud, shadow and cirrus pixels",
        Unflagged((1, 1 << 4, 3 << 7, 3 << 11)),
        lambda codes: (_rated(7, 9)(codes) | (codes == 2)) & (codes < 1 << 13),
        land=(672, 2720),
        cloud=(752, 2800),
        is_snow=_raised(3 << 9),
    ),
    "udm2": Coding("a clear flag", "the pixels that are not 1", OneOf((1,)), OneOf((0, 1, 255))),
    "probability": Coding(
        "a cloud probability",
        "the pixels of 0.4 or more",
        Between(high=0.4),
        Between(-1e-6, 1 + 1e-6),
        graded=True,
    ),
    "percent": Coding(
        "a cloud probability in percent",
        "the pixels of 40 or more",
        Between(high=40),
        OneOf((*range(101), 255)),
        graded=True,
    ),
    "cloud_score": Coding(
        "Cloud Score+",
        "the pixels of 0.6 or less",
        Between(low=0.6),
        Between(-1e-6, 1 + 1e-6),
        graded=True,
    ),
    "reliability": Coding(
        "MODIS's pixel reliability",
        "missing and cloud pixels",
        OneOf((0, 1, 2)),
        OneOf((-1, 0, 1, 2, 3, 255)),
        is_snow=OneOf((2,)),
    ),
    "modis_state": Coding(
        "MODIS's state flags",
        "cloud, mixed, shadow and high cirrus pixels",
        Unflagged((1, 1 << 1, 1 << 2, 3 << 8, 1 << 10)),
        Between(-1, 1 << 16),
        is_snow=_raised(1 << 12),
    ),
}

NAMED_ONLY = ("reliability", "modis_state")
"""Codings that so many bands would fit that they are offered only to those of their name."""

COARSE_MASKS = "qa60|msk_classi(?!_snow)|msk_clouds"
MASK_NAMES = {
    "ocm|omnicloud(mask)?|cloudsen12": ("omnicloudmask",),
    "clm": ("flag",),
    "cfmask": ("fmask",),
    "fmask": ("fmask", "hls", "python_fmask"),
    "scl": ("scl",),
    "qa_pixel": ("qa_pixel",),
    "pixel_qa": ("pixel_qa",),
    "udm2": ("udm2",),
    "pixel_reliability|summaryqa": ("reliability",),
    "state_(1km|500m|250m)|stateqa": ("modis_state",),
    "bqa": ("bqa",),
    "cs|cs_cdf|cloud_?score": ("cloud_score",),
    "clp": ("probability",),
    "msk_cldprb": ("percent",),
    r"(cloud|cld|s2cloudless)[_-]?prob(ability)?|^probability(\.\w+)?$": ("probability", "percent"),
    "clouds?(?!_qa)|cloud_?masks?|masks?|(?<!st_)(?<!radsat_)(?<!cloud_)qa(?!_[a-z])|quality": (),
    COARSE_MASKS: ("flag",),
}
"""Patterns of masks' names, each with the codings that it allows.

Of a scene's masks the first in this order is used: a detector that the user ran, the product's
classes, scores, one whose name says little, and the coarse flags.
"""

QUALITY_KINDS = ("automatic", *list(CODINGS)[:5], "none", *list(CODINGS)[5:])
"""The options of QUALITY_KIND, whose numbers are released: a new coding goes at the table's end."""

MASK_FILES = {"udm2": (1,), "msk_classi": (1, 2)}
"""Files whose bands are all about quality, with the numbers of those that tell of clouds."""

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def has_word(pattern: str, name: str) -> bool:
    """Whether the pattern occurs in a band's or a file's name, and not within a longer word."""
    return bool(re.search(f"(?<![a-z0-9])(?:{pattern})(?![a-z0-9])", name, re.IGNORECASE))


def named_kinds(*names: str) -> tuple[str, ...]:
    """List the codings that a mask's name allows, by the first of these names that allows any."""
    for name in names:
        allowed = [kinds for pattern, kinds in MASK_NAMES.items() if has_word(pattern, name)]
        if kinds := tuple(kind for kind in CODINGS if any(kind in some for some in allowed)):
            return kinds
    return ()


def is_mask_name(*names: str) -> bool:
    """Whether a band so named is a mask without being chosen. A probability may be a feature."""
    return any(not CODINGS[kind].graded for kind in named_kinds(*names))


def mask_file_bands(file_name: str) -> tuple[int, ...]:
    """List the bands that tell of clouds in one of MASK_FILES, or none for any other file."""
    return next((bands for name, bands in MASK_FILES.items() if has_word(name, file_name)), ())


def parse_clear(text: str) -> Rule | None:
    """The user's rule: the clear values, as "0; 1", or a limit, as "<0.4". None for no text."""
    plain = text.lower().replace("\N{MINUS SIGN}", "-").replace("≤", "<=").replace("≥", ">=")
    plain = plain.strip().strip("{}[]()\"'").strip()
    if not plain:
        return None
    if limit := re.fullmatch(rf"([<>])(=?)\s*({NUMBER})", re.sub(r",(?!\d{3}$)", ".", plain)):
        value, slack = float(limit[3]), 1e-7 if limit[2] else 0
        return Between(high=value + slack) if limit[1] == "<" else Between(low=value - slack)
    items = re.split(r"[;,\s]+", plain.strip(";, "))
    if not all(re.fullmatch(NUMBER, item) for item in items):
        raise ProfileError(
            f"CLEAR cannot be {text[:100]!r}.",
            "Give the clear values, such as 0; 1, or a limit, such as <0.4 or >0.6.",
        )
    return OneOf(tuple(map(float, items)))
