"""Which sensor took a scene, and so what we call each of its bands."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

from ..files.products.cloud_codings import has_word
from ..files.products.identity import Identity
from ..files.products.names import SPECTRAL_BANDS, words_in
from ..files.products.sensors import SENSORS, Sensor
from .scenes import FileBand

NAMELESS = "band"


def sensor_of(
    identity: Identity, bands: Sequence[FileBand], masks: Sequence[FileBand]
) -> Sensor | None:
    """Of the sensors that the names or the bands suggest, the first that knows most bands."""
    words, is_product = {band.word for band in bands}, bool(identity.product)

    def has(word: str) -> bool:
        return word in words or any(has_word(word, mask.word) for mask in masks)

    def has_any(band_sets: Sequence[str]) -> bool:
        return any(
            all(has(word.lstrip("-")) != word.startswith("-") for word in band_set.split())
            for band_set in band_sets
        )

    def known(sensor: Sensor) -> int:
        return len({name for file in _by_file(bands) for name in _known(file, sensor, is_product)})

    told = [] if is_product else [sensor for sensor in SENSORS if has_any(sensor.telltales)]
    possible = [sensor for sensor in (*identity.sensors, *told) if not has_any(sensor.unlike)]
    best = max(possible, key=known, default=None)
    return best if best and known(best) else None


def named_bands(
    bands: Sequence[FileBand], sensor: Sensor | None, is_product: bool
) -> tuple[dict[str, FileBand], list[FileBand]]:
    """The bands by our names, and those of the files that repeat a name.

    The files that the sensor's row knows come first. Other bands keep their names, or are numbered.
    """
    files = [(file, _known(file, sensor, is_product) if sensor else {}) for file in _by_file(bands)]
    named: dict[str, FileBand] = {}
    repeated = []
    for file_bands, known in sorted(files, key=lambda file: not file[1]):
        taken = {band.position for band in known.values()}
        rest = [band for band in file_bands if band.position not in taken]
        words = [band.word or _telling_words(band, bands) for band in rest]
        if not all(words) or len(set(words)) < len(words):
            words = [f"{NAMELESS}{at}" for at in range(1, len(rest) + 1)]
        names = {**known, **{word: band for word, band in zip(words, rest) if word not in known}}
        if named.keys().isdisjoint(names):
            named.update(names)
        else:
            repeated += file_bands
    return named, repeated


def _by_file(bands: Sequence[FileBand]) -> list[list[FileBand]]:
    files = defaultdict(list)
    for band in bands:
        files[band.listed].append(band)
    return list(files.values())


def _known(file_bands: Sequence[FileBand], sensor: Sensor, is_product: bool) -> dict[str, FileBand]:
    """Those of a file's bands that the sensor's row knows, by our names."""
    if sensor.stack_file:
        is_stack = re.search(sensor.stack_file, file_bands[0].listed.name, re.IGNORECASE)
        names = next((row for row in sensor.stacks if is_stack and len(row) == len(file_bands)), ())
        return {
            at: band._replace(word=f"b{band.position + 1}") for at, band in zip(names, file_bands)
        }
    table = dict(sensor.bands)
    if is_product:  # Its files may have been renamed to red.tif, or from SR_B4 to B4.
        table.update({word.replace("sr_b", "b"): name for word, name in table.items()})
        table.update({name: name for name in SPECTRAL_BANDS})
    return {table[band.word]: band for band in file_bands if band.word in table}


def _telling_words(band: FileBand, bands: Sequence[FileBand]) -> str:
    """What sets a nameless one-band file apart from the others of its scene, by their names."""
    singles = [other for other in bands if len(other.image.bands) == 1]
    if band not in singles or len(singles) == 1:
        return ""
    shared = set.intersection(*(set(words_in(other.listed.stem)) for other in singles))
    return "_".join(word for word in words_in(band.listed.stem) if word not in shared)
