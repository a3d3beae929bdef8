"""What the log says of the scenes that are used, and of the result."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from ..arrays import Array
from ..errors import Message, first_few, prefixed
from ..files.grid import Grid
from ..files.products.cloud_codings import has_word
from ..files.products.names import HEIGHTS, is_radar
from ..files.rasters.footprints import nominal_metres
from ..files.secrets import short_name
from ..progress import Progress
from .merging import SNOW, BandSource, Tally
from .planning import OutputPlan
from .reading import reading_of
from .scenes import AS_STORED, FoundScene, Scene, SceneKey

NOTABLE_GAP = 0.05
SAME_SEASON = timedelta(30)

Origins = Mapping[SceneKey, Scene]
"""The scenes as they were found, by their keys. They hold facts that their rows do not."""


def before_merging(
    plan: OutputPlan, origins: Origins, grid: Grid, wants_haze_out: bool, progress: Progress
) -> None:
    """Give one warning for each doubt about the scenes, and log what will be made."""
    doubts, titles = defaultdict(list), Counter(scene.title for scene in plan.scenes)
    for scene in plan.scenes:
        for doubt in origins.get(scene.key, scene).doubts:
            doubts[doubt].append(scene.title if titles[scene.title] == 1 else scene.dated_title)
    for doubt, doubted in doubts.items():
        progress.warn(prefixed(f"In {first_few(doubted)}, ", doubt))
    steps, result = plan.steps, "a median composite"
    for source in plan.sources:
        if source.is_series:
            _warn_of_steps_beyond(steps, source, _subject(source, plan), progress)
        elif steps and source.days[0] != date.min and not has_word(HEIGHTS, source.names[0]):
            progress.warn(
                Message(
                    f"Only {source.days[0]} has {first_few(source.names)}, so that comes once, "
                    "after the steps.",
                    "If other dates should have it, check their names in the scene table.",
                )
            )
    if steps:
        apart = f", {(steps[1] - steps[0]).days} days apart" if len(steps) > 1 else ""
        result = f"a series of {_count(len(steps), 'step')} from {steps[0]} to {steps[-1]}{apart}"
    days = sorted({scene.day for scene in plan.scenes if scene.day})
    when = " to ".join(dict.fromkeys(map(str, days[:1] + days[-1:]))) or "without a date"
    names = [name for source in plan.sources for name in source.names]
    progress.info(
        f"From {_count(len(plan.scenes), 'scene')} of {_count(len(days), 'date')}, {when}: "
        f"{result}. Bands: {', '.join(names)}. {grid.extent.right:,} x "
        f"{grid.extent.bottom:,} pixels of {nominal_metres(grid):.4g} m."
    )
    is_optical = len(days) > 1 and not all(map(is_radar, names))
    if wants_haze_out and is_optical and not any(source.drops_haze for source in plan.sources):
        progress.info("Haze is not looked for, as that takes reflectance in blue and red.")


def after_merging(
    plan: OutputPlan, origins: Origins, tallies: Sequence[Tally], has_area: bool, progress: Progress
) -> None:
    """Log a line for each scene, now that its clouds are counted, and tell of gaps and snow."""
    counts: dict[int, Array] = {}
    for source, tally in zip(plan.sources, tallies):
        counts = dict(zip(source.numbers, tally.scenes)) | counts
    for number, scene in enumerate(plan.scenes):
        progress.info(_scene_line(scene, origins.get(scene.key, scene), *counts[number]))
    for source, tally in zip(plan.sources, tallies):
        subject = _subject(source, plan)
        if source.drops_haze:
            progress.info(
                f"{tally.hazy / max(tally.values, 1):.1%} of the values{subject} that the masks "
                "call clear are hazy, and are left out. To keep them, turn HAZE off."
            )
        if tally.scenes[:, SNOW].any() and any(reader.avoids_snow for reader in source.readers):
            snowy = tally.snowy / max(tally.clear, 1)
            (progress.warn if snowy > NOTABLE_GAP else progress.info)(
                Message(
                    f"Snow is used only where no date is free of it, which is {snowy:.1%} of "
                    "the result.",
                    "To keep it on all dates or on none, give the clear values as CLEAR.",
                )
            )
        if gaps := 1 - tally.clear / max(tally.covered, 1):
            (progress.warn if gaps > NOTABLE_GAP else progress.info)(
                Message(
                    f"{gaps:.2%} of what the scenes{subject} cover was never clear, and is nodata.",
                    "More dates would fill it.",
                )
            )
        if has_area and (missed := 1 - tally.covered / tally.wanted) > NOTABLE_GAP:
            progress.warn(
                f"No scene{subject} covers {missed:.0%} of MASK where the result reaches."
            )
        elif (missed := 1 - tally.covered / max(tallies[0].covered, 1)) > NOTABLE_GAP:
            progress.warn(f"No scene{subject} covers {missed:.0%} of the other bands' area.")


def _subject(source: BandSource, plan: OutputPlan) -> str:
    """Name a source's bands, for a sentence that is not about all of the result."""
    return f" of {first_few(source.names)}" if len(plan.sources) > 1 else ""


def _scene_line(scene: Scene, origin: Scene, valid: int, clear: int, snow: int) -> str:
    words = {name: band.word for name, band in origin.bands.items()}
    bands = (
        f"{name} ({words[name].upper()})" if words.get(name) not in (None, "", name) else name
        for name in scene.bands
    )
    sensor, values, note = "", "values", ""
    if isinstance(origin, FoundScene):
        sensor = f" ({origin.sensor.title})" if origin.sensor else ""
        values, note = origin.level, next(iter(scene.bands.values())).row.note
    scalings = [band.scaling for band in scene.bands.values()]
    if values != AS_STORED or set(scalings) != {(1, 0)}:
        scales, offsets = (
            " to ".join(dict.fromkeys(f"{end(numbers):.4g}" for end in (min, max)))
            for numbers in zip(*scalings)
        )
        values += f" with scale {scales} and offset {offsets}"
    if note:
        values += f", {note}"
    parts = [f"{scene.day or 'No date'}: {scene.title}{sensor}", ", ".join(bands), values]
    masks = [short_name(row.file) for row in scene.polygons] + [
        f"band {mask.row.band} of {mask.image.name}, read as {reading.title}"
        for mask in scene.masks
        if (reading := reading_of(mask.row))
    ]
    if masks:
        parts.append(f"{1 - clear / max(valid, 1):.0%} cloud or shadow, by {' and '.join(masks)}")
    if snow >= valid / 200 > 0:
        parts.append(f"{snow / valid:.0%} snow")
    return f"{'; '.join(parts)}."


def _warn_of_steps_beyond(
    steps: Sequence[date], source: BandSource, subject: str, progress: Progress
) -> None:
    """Warn of steps in seasons that no scene saw, which a saved model would believe."""
    first, last = min(source.days), max(source.days)
    slack = max(steps[1] - steps[0], SAME_SEASON) if len(steps) > 1 else timedelta.max
    if beyond := sum(max(first - step, step - last) > slack for step in steps):
        progress.warn(
            Message(
                f"The scenes{subject} are from {first} to {last} only, so {beyond} of the "
                f"{len(steps)} steps merely repeat the first or the last.",
                "Add scenes, or give a shorter PERIOD.",
            )
        )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
