"""The ways in which a quality band can be read, given its name and its values.

The values 0 to 4 mean different things in four codings, so values alone never settle it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Mask
from .cloud_codings import CODINGS, NAMED_ONLY, QUALITY_KINDS, Between, Rule, Unflagged

MOST_STRAYS = 0.02
"""The share of a named band that may hold unknown codes, as resampling invents a few."""

EXPORT_FACTOR = 10_000
"""The factor by which exports from Earth Engine often divide the quality band with the others."""

FEWEST_GRADES = 16
DECIMALS = 6


class CodeCounts(NamedTuple):
    """A band's distinct values, the number of pixels of each, and of those without a value."""

    values: Array
    counts: Array
    gaps: int = 0

    @staticmethod
    def pooled(parts: Sequence[CodeCounts]) -> CodeCounts:
        values, places = np.unique(
            np.concatenate([part.values for part in parts]).astype(float).round(DECIMALS),
            return_inverse=True,
        )
        counts = np.bincount(places, np.concatenate([part.counts for part in parts]))
        return CodeCounts(values, counts, sum(part.gaps for part in parts))

    def share(self, chosen: Mask) -> float:
        """Return the share of all pixels that hold the chosen values."""
        return float(self.counts[chosen].sum() / max(self.counts.sum() + self.gaps, 1))


class Reading(NamedTuple):
    """One way to read a quality band.

    `kind` is its coding, or "" for the user's own rule. `share` of the pixels would be masked, and
    `strays` hold no code of it. The values are multiplied by `factor` before the `rule` is applied.
    `snow_kind` is the coding by which snow is told, if it is.
    """

    kind: str
    title: str
    hidden: str
    rule: Rule
    factor: float = 1
    share: float = 0.0
    strays: float = 0.0
    snow_kind: str = ""

    @property
    def option(self) -> int:
        """The number of this reading's coding among the options of QUALITY_KIND."""
        return QUALITY_KINDS.index(self.kind)

    def is_clear(self, values: Array) -> Mask:
        return np.asarray(self.rule(self._classes(values)))

    def is_snow_free(self, values: Array) -> Mask:
        is_snow = CODINGS[self.snow_kind].is_snow if self.snow_kind else None
        return ~is_snow(self._classes(values)) if is_snow else np.ones(values.shape, bool)

    def _classes(self, values: Array) -> Array:
        codes = _codes(values, self.factor)
        if self.kind not in ("", "flag") and not isinstance(self.rule, (Between, Unflagged)):
            return np.trunc(codes)  # Classes that were interpolated.
        return codes


def reading_as(kind: str, counts: CodeCounts) -> Reading:
    """Make the reading of a band by one coding, also if an export has divided its codes."""
    coding = CODINGS[kind]
    plain, divided = (
        counts.share(~coding.is_code(_codes(counts.values, factor)))
        for factor in (1, EXPORT_FACTOR)
    )
    factor, strays = (EXPORT_FACTOR, divided) if divided <= MOST_STRAYS < plain else (1, plain)
    reading = Reading(kind, coding.title, coding.hidden, coding.is_clear, factor, strays=strays)
    return reading._replace(share=counts.share(~reading.is_clear(counts.values)))


def reading_by(rule: Rule, counts: CodeCounts, named: Sequence[str]) -> Reading:
    """Make the reading that follows the user's rule.

    The rule means the codes of a named band, even if an export divided them.
    """
    factor = min((reading.factor for reading in fitting(counts, named)), default=1) if named else 1
    reading = Reading("", "CLEAR says", "all other values", rule, factor)
    return reading._replace(share=counts.share(~reading.is_clear(counts.values)))


def fitting(counts: CodeCounts, named: Sequence[str] = ()) -> list[Reading]:
    """The `named` codings, or else all, whose codes the band holds. The likeliest is first."""
    readings = [reading_as(kind, counts) for kind in named or CODINGS]
    if named:
        readings = [reading for reading in readings if reading.strays <= MOST_STRAYS]
    else:
        graded = len(counts.values) >= FEWEST_GRADES or (counts.values % 1).any()
        readings = [
            reading
            for reading in readings
            if not reading.strays and reading.factor == 1 and reading.kind not in NAMED_ONLY
            if graded or not CODINGS[reading.kind].graded
        ]
    if not counts.values.any():  # A clear sky, rather than a band of nothing but fill.
        readings = [reading for reading in readings if not reading.share] or readings
    return sorted(readings, key=lambda reading: _unlikeliness(reading, counts))


def options_text(readings: Sequence[Reading]) -> str:
    """Write the sentence that asks the user to choose among the readings."""
    options = "; ".join(
        f"{reading.option} for {reading.title}, which masks {reading.share:.1%}"
        for reading in readings
    )
    request = "Give its clear values as CLEAR, or choose QUALITY_KIND"
    return f"{request}: {options}." if options else f"{request}."


def _codes(values: Array, factor: float) -> Array:
    """Scale values to codes, rounded so that a float32 such as 0.4 is the number that was meant."""
    with np.errstate(invalid="ignore", over="ignore"):
        codes = values.astype(np.float64) * factor
        return np.nan_to_num(codes.round(1 if factor == EXPORT_FACTOR else DECIMALS)).clip(
            -(2**62), 2**62
        )


def _unlikeliness(reading: Reading, counts: CodeCounts) -> tuple[bool, bool, bool, float]:
    """Return a key that sorts a band's readings, the likeliest first. See Coding for the rule."""
    coding, codes = CODINGS[reading.kind], _codes(counts.values, reading.factor)
    land, cloud, shadow = (
        np.isin(codes, group).any() for group in (coding.land, coding.cloud, coding.shadow)
    )
    return not land, bool(shadow and not cloud), not cloud, 0 if coding.graded else reading.share
