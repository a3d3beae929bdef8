"""What the log says of the scenes that are used."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from ..files.grid import Grid
from ..files.rasters.footprints import nominal_metres
from ..progress import Progress
from .ledger import Ledger, first_few
from .merging import Tally
from .scenes import AS_STORED, DatedScene

NOTABLE_GAP = 0.05
SAME_SEASON = timedelta(30)
NO_MASK = (
    "no cloud mask was found, so any clouds are taken for ground. Keep the product's mask beside "
    "the bands, or give the number of a band inside the file as QUALITY_BAND."
)


def before_merging(
    scenes: Sequence[DatedScene],
    names: Sequence[str],
    steps: Sequence[date],
    grid: Grid,
    masks_clouds: bool,
    ledger: Ledger,
    progress: Progress,
) -> None:
    """The files that are not used, one warning for each doubt, and what will be made."""
    used, doubts = [], defaultdict(list)
    for scene in scenes:
        used += [scene.band(name).listed for name in names]
        used += [*scene.metadata, *([scene.sky.source] if scene.sky else ())]
        reason = "another mask of their scene is used" if masks_clouds else "CLOUDS is off"
        ledger.pass_over([mask.listed for mask in scene.masks], reason)
        for doubt in scene.doubts + [NO_MASK] * (masks_clouds and not scene.sky):
            doubts[doubt].append(scene.title)
    ledger.log_unused(used)
    for doubt, titles in doubts.items():
        progress.warn(f"In {first_few(titles)}, {doubt}")
    days = sorted({scene.day for scene in scenes})
    _warn_of_steps_beyond(steps, days, progress)
    result = "a median composite"
    if steps:
        apart = f", {(steps[1] - steps[0]).days} days apart" if len(steps) > 1 else ""
        result = f"a series of {_count(len(steps), 'step')} from {steps[0]} to {steps[-1]}{apart}"
    when = f"{days[0]}" + f" to {days[-1]}" * (len(days) > 1)
    progress.info(
        f"From {_count(len(scenes), 'scene')} of {_count(len(days), 'date')}, {when}: "
        f"{result}. Bands: {', '.join(names)}. {grid.extent.right:,} x "
        f"{grid.extent.bottom:,} pixels of {nominal_metres(grid):.4g} m."
    )


def after_merging(
    scenes: Sequence[DatedScene],
    names: Sequence[str],
    tally: Tally,
    has_area: bool,
    progress: Progress,
) -> None:
    """A line for each scene, now that its share of cloud has been counted."""
    for scene, (valid, clear) in zip(scenes, tally.scenes):
        words = [scene.band(name).word for name in names]
        bands = (
            f"{name} ({word.upper()})" if word and word != name else name
            for name, word in zip(names, words)
        )
        clouds = "no cloud mask"
        if scene.sky:
            clouds = f"{1 - clear / valid:.0%} cloud or shadow, by {scene.sky.title}"
        sensor = f" ({scene.sensor.title})" if scene.sensor else ""
        progress.info(
            f"{scene.day}: {scene.title}{sensor}; {', '.join(bands)}; {_scaling(scene, names)}; "
            f"{clouds}."
        )
    if cloudy := 1 - tally.clear / tally.covered:
        (progress.warn if cloudy > NOTABLE_GAP else progress.info)(
            f"{cloudy:.2%} of what the scenes cover was never clear, and is nodata. More dates "
            "would fill it."
        )
    if has_area and (missed := 1 - tally.covered / tally.wanted) > NOTABLE_GAP:
        progress.warn(f"No scene covers {missed:.0%} of MASK where the result reaches.")


def _warn_of_steps_beyond(steps: Sequence[date], days: Sequence[date], progress: Progress) -> None:
    """A PERIOD may ask for seasons that no scene saw, and a saved model would believe them."""
    slack = max(steps[1] - steps[0], SAME_SEASON) if len(steps) > 1 else timedelta.max
    if beyond := sum(max(days[0] - step, step - days[-1]) > slack for step in steps):
        progress.warn(
            f"The scenes are from {days[0]} to {days[-1]} only, so {beyond} of the {len(steps)} "
            "steps merely repeat the first or the last. Add scenes, or give a shorter PERIOD."
        )


def _scaling(scene: DatedScene, names: Sequence[str]) -> str:
    scalings = list(filter(None, map(scene.scaling, names)))
    if not scalings:
        return f"{AS_STORED}, with no offset known"
    scales, offsets = (
        f"{min(numbers):.4g}" + f" to {max(numbers):.4g}" * (min(numbers) != max(numbers))
        for numbers in zip(*scalings)
    )
    return ", ".join([f"{scene.level} with scale {scales} and offset {offsets}", *scene.notes])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
