"""What a user chooses about training, and whether the budget allows it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..classifiers.committee_training import MOST_SAMPLES_A_TREE
from ..classifiers.kinds import AUTOMATIC, SVM_KINDS, ClassifierSettings, training_bytes
from ..engine.machine import MB
from ..engine.runner import Runner
from ..errors import ProfileError
from ..features.regions.smoothing import PLAIN_STRENGTH, Strength
from ..limits import MAX_SVM_CLASSES, MAX_TREES, check_choice, check_range
from .favour import Favour

SMOOTHINGS = ("automatic", "none", "edges")
DETAILS = ("automatic", "fine", "coarse")
STRENGTH_AT_DETAIL = {"fine": Strength(1, 3), "coarse": Strength(8, 0.1)}
COMMITTEE_STRENGTH = Strength(4, 0.7)
TRAINING_ALLOWANCE = 200 * MB
USUAL_CLASS_CAP = 5000
MAX_SVM_SAMPLES = 10_000
"""The most samples for an SVM, which holds a value for every two: 400 MB at this size."""


@dataclass(frozen=True)
class TrainingSettings:
    """A user's choices about training.

    `class_cap` is the most pixels a class, 0 for all, or None if not chosen.
    `profiles` adds the recommended ones and, for a committee, `learned` the network's features.
    """

    classifier: ClassifierSettings = field(default_factory=ClassifierSettings)
    class_cap: int | None = None
    smoothing: str = "automatic"
    profiles: bool = True
    learned: bool = True
    detail: str = "automatic"
    favour: Favour = ()

    def __post_init__(self) -> None:
        check_range("TREES", self.classifier.trees, 1, MAX_TREES)
        check_range("SEED", self.classifier.seed, 0, 2**32 - 1)
        check_range("MAX_SAMPLES", self.class_cap or 0, 0, 1 << 31)
        check_choice("SMOOTHING", self.smoothing, SMOOTHINGS)
        check_choice("DETAIL", self.detail, DETAILS)

    @property
    def by_committee(self) -> bool:
        return self.profiles and self.classifier.kind == AUTOMATIC

    @property
    def weighs_samples(self) -> bool:
        return self.by_committee and self.class_cap is None

    @property
    def smooths(self) -> bool:
        if self.smoothing == "automatic":
            return self.profiles if self.detail == "automatic" else self.detail == "coarse"
        return self.smoothing == "edges"

    @property
    def ignores_detail(self) -> bool:
        """Whether DETAIL was chosen where it changes neither the committee nor the smoothing."""
        if self.detail == "automatic" or (self.detail == "fine" and self.by_committee):
            return False
        return not (self.smooths or replace(self, detail="automatic").smooths)

    @property
    def strength(self) -> Strength:
        automatic = COMMITTEE_STRENGTH if self.by_committee else PLAIN_STRENGTH
        return STRENGTH_AT_DETAIL.get(self.detail, automatic)

    @property
    def margin(self) -> int:
        return self.strength.margin if self.smooths else 0

    def cap_for(self, classes: int) -> int:
        """Return the most pixels a class where samples are not weighed, or 0 for all."""
        cap = USUAL_CLASS_CAP if self.class_cap is None else self.class_cap
        if self.classifier.kind not in SVM_KINDS:
            return cap
        if classes > MAX_SVM_CLASSES:
            raise ProfileError(
                f"An SVM takes at most {MAX_SVM_CLASSES} classes, not {classes}.",
                "Choose a forest.",
            )
        # An SVM's time and memory grow with the square of its samples.
        return min(cap or MAX_SVM_SAMPLES, MAX_SVM_SAMPLES // classes)

    def fits(self, runner: Runner, samples: int, features: int, classes: int) -> bool:
        """Tell whether training on a table of this size stays within the budget."""
        needed = self._needed_bytes(runner.threads, samples, features, classes)
        return needed <= runner.budget + TRAINING_ALLOWANCE

    def check_memory(self, runner: Runner, samples: int, features: int, classes: int) -> None:
        """Refuse a table of a size on which training would exceed the budget."""
        if not self.fits(runner, samples, features, classes):
            needed = self._needed_bytes(runner.threads, samples, features, classes)
            raise ProfileError(
                f"Training on {samples:,} samples of {features:,} features needs about "
                f"{needed // MB:,} MB, and the budget is {runner.budget // MB:,} MB.",
                "Raise MEMORY_MB, or lower MAX_SAMPLES.",
            )

    def _needed_bytes(self, threads: int, samples: int, features: int, classes: int) -> int:
        kind, trees, grown = self.classifier.plain_kind, self.classifier.trees, samples
        needed = 8 * samples * features
        if self.by_committee:  # Its trees are small, and its folds' trees are held beside them.
            trees, grown = 3 * trees, min(samples, MOST_SAMPLES_A_TREE)
            needed += 16 * samples * classes  # Its regressions' counts and weights.
        return needed + training_bytes(kind, grown, features, threads, trees, classes)
