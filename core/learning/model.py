"""A trained model, and its file: a ZIP of JSON and raw arrays. Nothing in it is code."""

from __future__ import annotations

import math
import os
import zipfile
import zlib
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ... import __version__
from ..arrays import Array
from ..classifiers.kinds import Classifier, restore_classifier
from ..errors import ProfileError
from ..features.recipe import Recipe
from ..features.regions.edges import EdgeMeasure
from ..features.regions.smoothing import PLAIN_STRENGTH, Strength
from ..limits import check_choice
from ..samples.legend import Legend
from ..serial import dump_versioned, from_data, parse_versioned
from .drift import TrainingImage
from .favour import GREATEST_FACTOR, LEAST_FACTOR, Favour, favour_factors
from .settings import DETAILS

MODEL_VERSION = 4
MAX_JSON_BYTES = 128 << 20
MAX_ARRAY_BYTES = 2 << 30
DTYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "int64", "float32", "float64")
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


@dataclass(frozen=True)
class Model:
    """A trained model: all that classifying an image needs. From `api.train` or `api.load_model`.

    Attributes
    ----------
    recipe : Recipe
        Makes the classifier's features from the bands of the input and the extra rasters.
    classifier : Classifier
        From those features to classes.
    legend : Legend
        Each class's value, name and colour, and the maps' `nodata` value.
    source_recipe : Recipe or None
        If the input was a profile raster, makes the same features from the image that the
        profiles came from, and the same extra rasters.
    smoothing : EdgeMeasure or None
        Finds the edges between which probabilities are averaged.
    trained_on : TrainingImage or None
        The training image's pixel size, and each band's name and distribution.
    detail : str
        'automatic', 'fine' or 'coarse', as chosen in training.
    strength : Strength
        How far and how strongly it smooths.
    favour : tuple of float
        A factor on each class's probability, or none.
    reads_near_mask : bool
        Whether, with a small mask on a large image, only the ground near the mask is read.

    Examples
    --------
    >>> image = np.repeat([[10, 200]], 8, axis=1).repeat(16, axis=0)
    >>> model = api.train(image, 1 + (image > 100), profiles=False, trees=10)
    >>> model.recipe.band_names, [item.value for item in model.legend.classes]
    (['B1'], [1, 2])
    """

    recipe: Recipe
    classifier: Classifier
    legend: Legend
    source_recipe: Recipe | None = None
    smoothing: EdgeMeasure | None = None
    trained_on: TrainingImage | None = None
    detail: str = "automatic"
    strength: Strength = PLAIN_STRENGTH
    favour: tuple[float, ...] = ()
    reads_near_mask: bool = False

    def __post_init__(self) -> None:
        if self.source_recipe and self.source_recipe.band_count != self.recipe.band_count:
            raise ProfileError("its two recipes make different numbers of features")
        if self.smoothing and self.smoothing.inputs != self.recipe.stacks[0].band_count:
            raise ProfileError("its smoothing is of other bands than its recipe")
        if self.trained_on:
            known = tuple(item.index for item in self.trained_on.bands)
            if any(stack.bands != known for stack in self.recipe.stacks):
                raise ProfileError("it remembers other bands than its recipe reads")
        check_choice("its detail", self.detail, DETAILS)
        in_range = all(LEAST_FACTOR <= factor <= GREATEST_FACTOR for factor in self.favour)
        if len(self.favour) not in (0, len(self.legend.classes)) or not in_range:
            raise ProfileError("its factors on the classes are not valid")

    @property
    def margin(self) -> int:
        """The pixels round a window whose probabilities enter its smoothing."""
        return self.strength.margin if self.smoothing else 0


def with_favour(model: Model, favour: Favour) -> Model:
    """Return the model with these factors in place of all that it had, if any are given."""
    return replace(model, favour=favour_factors(favour, model.legend)) if favour else model


@dataclass(frozen=True)
class _ArrayEntry:
    name: str
    dtype: str
    shape: tuple[int, ...]


@dataclass(frozen=True)
class _Header:
    """The content of model.json. A field with a default is missing from older versions."""

    plugin_version: str
    classifier: str
    legend: Legend
    has_source_recipe: bool
    arrays: tuple[_ArrayEntry, ...]
    smoothing: Optional[EdgeMeasure] = None
    trained_on: Optional[TrainingImage] = None
    detail: str = "automatic"
    strength: Strength = PLAIN_STRENGTH
    favour: tuple[float, ...] = ()
    reads_near_mask: bool = False


def _plain_fields(source: Model | _Header) -> dict[str, Any]:
    """Take the values that the header holds just as the Model does, by name."""
    shared = {item.name for item in fields(Model)} & {item.name for item in fields(_Header)}
    return {name: getattr(source, name) for name in shared - {"classifier"}}


def save_model(model: Model, path: Path) -> None:
    """Write a model's file. The same model always gives the same bytes."""
    arrays = {name: np.asarray(array) for name, array in model.classifier.arrays().items()}
    if sum(array.nbytes for array in arrays.values()) > MAX_ARRAY_BYTES:
        raise ProfileError("The model is over the limit of 2 GB.", "Use fewer TREES or samples.")
    entries = tuple(
        _ArrayEntry(name, array.dtype.name, array.shape) for name, array in arrays.items()
    )
    header = _Header(
        plugin_version=__version__,
        classifier=model.classifier.kind,
        has_source_recipe=bool(model.source_recipe),
        arrays=entries,
        **_plain_fields(model),
    )
    members: dict[str, str | bytes] = {
        "model.json": dump_versioned(header, "model", MODEL_VERSION),
        "recipe.json": model.recipe.to_json(),
    }
    if model.source_recipe:
        members["source_recipe.json"] = model.source_recipe.to_json()
    for name, array in arrays.items():
        members[f"arrays/{name}"] = array.astype(array.dtype.newbyteorder("<")).tobytes()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            # A ZipInfo has a fixed date, where a plain name would get the present time.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)


def load_model(path: str | Path) -> Model:
    """Read a model's file, which may be untrusted, and check all of it."""
    if not os.path.isfile(path):
        raise ProfileError(
            f"There is no model file {path}.", "Give one that Train and Classify saved."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_model(archive)
    except ProfileError as error:
        problem = str(error).rstrip(".")
    except DAMAGE as error:
        problem = f"it is truncated, damaged or not a model file ({error})"
    raise ProfileError(
        f"Cannot use the model {path}: {problem}.",
        "Give a whole file that Train and Classify saved.",
    )


def _read_model(archive: zipfile.ZipFile) -> Model:
    def text(name: str) -> str:
        return _member(archive, name, MAX_JSON_BYTES).decode()

    header = from_data(
        _Header, parse_versioned(text("model.json"), "model", MODEL_VERSION), "model"
    )
    recipe = Recipe.from_json(text("recipe.json"))
    source = Recipe.from_json(text("source_recipe.json")) if header.has_source_recipe else None
    arrays: dict[str, Array] = {}
    room = MAX_ARRAY_BYTES
    for entry in header.arrays:
        if entry.dtype not in DTYPES or min(entry.shape, default=0) < 0:
            raise ProfileError(f"the array {entry.name[:40]!r} has an invalid type or shape")
        dtype = np.dtype(entry.dtype)
        size = math.prod(entry.shape) * dtype.itemsize
        data = _member(archive, f"arrays/{entry.name}", min(room, size))
        if len(data) != size:
            raise ProfileError(f"the array {entry.name[:40]!r} is not of its declared size")
        arrays[entry.name] = (
            np.frombuffer(data, dtype.newbyteorder("<")).astype(dtype).reshape(entry.shape)
        )
        room -= size
    classifier = restore_classifier(
        header.classifier, arrays, recipe.band_count, len(header.legend.classes)
    )
    return Model(recipe, classifier, source_recipe=source, **_plain_fields(header))


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    """Read one file of the archive, and refuse it if it is larger than `limit` bytes."""
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ProfileError(f"its part {name[:40]!r} has an unknown compression")
    if entry.file_size > limit:
        raise ProfileError(f"its part {name[:40]!r} is oversized ({entry.file_size:,} bytes)")
    with archive.open(entry) as member:
        return member.read(entry.file_size)  # Bounded, whatever the data would inflate to.
