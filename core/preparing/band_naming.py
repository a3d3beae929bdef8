"""Which sensor took a scene, and so what we call each of its bands."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..files.products.cloud_codings import has_word
from ..files.products.identity import Identity
from ..files.products.names import SPECTRAL_BANDS, band_word, words_in
from ..files.products.sensors import SENSORS, Sensor
from .scenes import FileBand

NAMELESS = "band"
VERSION = r"v?\d+m?|copy"
TILE = r"t?\d\d[a-z]{3}"


def sensor_of(
    identity: Identity, bands: Sequence[FileBand], masks: Sequence[FileBand]
) -> Sensor | None:
    """Of the sensors that the names or the bands suggest, find the first that knows most bands."""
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

    by_bands = (
        [] if is_product else [sensor for sensor in SENSORS if has_any(sensor.band_signatures)]
    )
    possible = [sensor for sensor in (*identity.sensors, *by_bands) if not has_any(sensor.unlike)]
    best = max(possible, key=known, default=None)
    return best if best and known(best) else None


def named_bands(
    labels: Mapping[FileBand, str], sensor: Sensor | None, product: str
) -> tuple[dict[str, FileBand], list[FileBand]]:
    """Name the bands of one date and place. Also returns those of files that repeat a name.

    The files that the sensor's row knows come first. Other bands keep their words, or are called
    by what sets their file's label apart, or are numbered.
    """
    files = _by_file(labels)
    distinctive = _distinctive_words([labels[file[0]] for file in files])
    if not product:
        _tell_namesakes_apart(files, labels)
    named: dict[str, FileBand] = {}
    repeated = []
    knowns = [_known(file, sensor, bool(product)) if sensor else {} for file in files]
    for file, known, own in sorted(zip(files, knowns, distinctive), key=lambda item: not item[1]):
        rest = [band for band in file if band not in known.values()]
        words = [band.word for band in rest]
        if len(file) == 1 and own and not all(words):
            words = [own]
        elif not all(words) or len(set(words)) < len(words):
            prefix = f"{own}_" if own and not known else ""
            words = [f"{prefix}{NAMELESS}{at}" for at in range(1, len(rest) + 1)]
        names = {**known, **{word: band for word, band in zip(words, rest) if word not in known}}
        if named.keys().isdisjoint(names):
            named.update(names)
        else:
            repeated += file
    return named, repeated


def _by_file(bands: Iterable[FileBand]) -> list[list[FileBand]]:
    files = defaultdict(list)
    for band in bands:
        files[band.row.file].append(band)
    return list(files.values())


def _known(file: Sequence[FileBand], sensor: Sensor, is_product: bool) -> dict[str, FileBand]:
    """Pick those of a file's bands that the sensor's row knows, by our names."""
    if sensor.stack_file:
        is_stack = re.search(sensor.stack_file, file[0].image.name, re.IGNORECASE)
        names = next((row for row in sensor.stacks if is_stack and len(row) == len(file)), ())
        return dict(zip(names, file))
    table = dict(sensor.bands)
    if is_product:  # Its files may have been renamed to red.tif, or from SR_B4 to B4.
        table.update({word.replace("sr_b", "b"): name for word, name in table.items()})
        table.update({name: name for name in SPECTRAL_BANDS})
    return {table[band.word]: band for band in file if band.word in table}


def _distinctive_words(labels: Sequence[str]) -> list[str]:
    """For each label, join the words that not all of them have. A tile's name is no such word."""
    shared = set.intersection(*(set(words_in(label)) for label in labels))

    def is_distinctive(word: str) -> bool:
        return word not in shared and not re.fullmatch(TILE, word)

    return ["_".join(dict.fromkeys(filter(is_distinctive, words_in(label)))) for label in labels]


def _tell_namesakes_apart(files: Sequence[list[FileBand]], labels: Mapping[FileBand, str]) -> None:
    """Reword files that have one word for different things, as ndvi_mean and ndvi_std do.

    What differs may be the true band: block_B2_red is red. A version marks a copy, and two files
    of one sensor's band are of two scenes.
    """
    counts = Counter(file[0].word for file in files)
    for word in [word for word, count in counts.items() if word and count > 1]:
        namesakes = [file for file in files if file[0].word == word]
        for file, own in zip(namesakes, _distinctive_words([labels[at[0]] for at in namesakes])):
            if len(file) == 1 and band_word(own):
                file[0].word = band_word(own)
            elif own and not re.fullmatch(VERSION, own) and not _is_spectral(word):
                for band in file:
                    band.word = band.word and f"{band.word}_{own}"


def _is_spectral(word: str) -> bool:
    return word in SPECTRAL_BANDS or bool(re.fullmatch(r"(sr_)?b(and)?\d+a?", word))
