"""The papers' methods by name, and the ways to split samples. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..features.profile import Filter, Output, Profile, local_outputs, node_outputs
from ..features.request import DERIVED_LEVELS, REGION_AREAS, Reduction, Request, Texture
from ..learning.recommended import recommended_requests
from ..limits import check_choice, check_range

# The positions in these tuples are the algorithms' enum indices: add at the end only.
METHODS = (
    *("Bands", "Components", "AP", "SDAP", "HAP", "HSDAP", "LFAP", "LFSDAP", "FP"),
    *("KPCA", "AP on KPCA", "GLCM", "Gabor", "SDAP + GLCM", "SDAP + Gabor", "SDAP on GLCM"),
    *("Extinction", "Recommended", "Regions"),
)
SAMPLINGS = ("fixed", "percent", "count", "polygons")

EXTREMA = (729, 243, 81, 27, 9, 3, 1)
KERNEL_COMPONENTS = 20
MAX_RUNS = 100


@dataclass(frozen=True)
class Sampling:
    """How samples are split into training and test samples, and how often.

    `percent` is of each class's pixels or polygons, and `count` of its pixels.
    """

    kind: str = "polygons"
    percent: float = 50
    count: int = 50
    runs: int = 3

    def __post_init__(self) -> None:
        check_choice("SAMPLING", self.kind, SAMPLINGS)
        check_range("PERCENT", self.percent, 0.001, 99)
        check_range("COUNT", self.count, 1, 1 << 31)
        check_range("RUNS", self.runs, 1, MAX_RUNS)

    def describe(self) -> str:
        return {
            "fixed": "the given training and validation samples",
            "percent": f"{self.percent:g}% of each class's pixels train, the rest test",
            "count": f"{self.count} pixels of each class train, the rest test",
            "polygons": f"{self.percent:g}% of each class's polygons train, the rest test",
        }[self.kind]


@dataclass(frozen=True)
class MethodSettings:
    """The settings that the compared methods share.

    Profiles are of `components` principal components, or of the bands for 0. Of `profile`, a method
    sets the tree and the outputs. Textures are of the first band.
    """

    profile: Profile
    components: int = 4
    levels: int = DERIVED_LEVELS
    window: int = 7
    bins: int = 7
    texture: Texture = field(default_factory=Texture)
    sigma: float = 1.5
    seed: int = 0

    def requests(self, method: str, bands: tuple[int, ...]) -> tuple[Request, ...]:
        check_choice("The method", method, METHODS)
        if " + " in method:
            return tuple(
                item for part in method.split(" + ") for item in self.requests(part, bands)
            )
        plain = Request(bands, seed=self.seed)
        count = min(self.components, len(bands))
        reduced = plain
        if count and len(bands) > 1:
            reduced = replace(plain, reduction=Reduction(components=count))
        kernel = replace(plain, reduction=Reduction("kpca", KERNEL_COMPONENTS, sigma=self.sigma))
        glcm, gabor = (
            replace(plain, bands=bands[:1], texture=replace(self.texture, method=name))
            for name in ("glcm", "gabor")
        )
        if method == "Recommended":
            return recommended_requests(bands, regions=True)
        unprofiled = {
            "Bands": plain,
            "Components": reduced,
            "KPCA": kernel,
            "GLCM": glcm,
            "Gabor": gabor,
            "Regions": replace(plain, regions=REGION_AREAS),
        }
        if method in unprofiled:
            return (unprofiled[method],)
        name, _, base = method.partition(" on ")
        source = {"": reduced, "KPCA": kernel, "GLCM": glcm}[base]
        return (replace(source, profile=self._profile(name), levels=self.levels),)

    def _profile(self, name: str) -> Profile:
        if name == "Extinction":
            filters = (Filter(item, EXTREMA, "extrema") for item in ("area", "height", "volume"))
            return replace(self.profile, filters=tuple(filters), tree="min-max")
        outputs = {
            "AP": (Output(),),
            "HAP": local_outputs(("histogram",), self.window, self.bins),
            "LFAP": local_outputs(("mean", "range"), self.window),
            "FP": node_outputs(("mean", "std", "area")),
        }[name.replace("SD", "")]
        return replace(self.profile, outputs=outputs, tree="shapes" if "SD" in name else "min-max")
