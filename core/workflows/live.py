"""The panel's steps that begin or end at a file or a layer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from ..engine.runner import Runner
from ..files.rasters.memory_map import MemoryMap
from ..files.rasters.metadata import is_computed
from ..files.rasters.source import RasterSource
from ..image import Window
from ..learning.settings import TrainingSettings
from ..live.point_accuracy import Accuracy, ValidationPoint, accuracy, pixels_of
from ..live.scores import Score, score
from ..live.session import Round, Session
from ..live.suggestions import Suggestion
from ..progress import Progress
from .steps.images import open_image
from .steps.masks import open_area
from .steps.run import LabelSource, Resources, running

Result = TypeVar("Result")


class LiveJob(NamedTuple):
    """A session's steps, each with the care that a run takes of threads, cache and memory."""

    source: RasterSource
    extras: tuple[RasterSource, ...] = ()
    memory_mb: int = 0
    mask: LabelSource | None = None

    def open(self, progress: Progress) -> Session:
        with running(Resources(self.memory_mb), progress) as run:
            image = open_image(run, self.source, (), self.extras)
            settings = TrainingSettings(profiles=not is_computed(image.files[0]))
            runner = Runner(self.memory_mb)  # The run's own stops all work when the run ends.
            inside = open_area(run, self.mask, image.grid).inside if self.mask else None
            return Session(
                runner, image.pixels, image.bands, image.grid, settings, run.progress, inside
            )

    def train(
        self,
        session: Session,
        samples: LabelSource,
        area: Window,
        progress: Progress,
        detail: str = "automatic",
    ) -> Round:
        with running(Resources(self.memory_mb), progress) as run:
            return session.train(run.labels(samples, session.grid), area, run.progress, detail)

    def map(
        self,
        session: Session,
        last: Round,
        area: Window,
        progress: Progress,
        favour: Sequence[float] = (),
    ) -> MemoryMap:
        planes = self.step(lambda watched: session.map(last, area, watched, favour), progress)
        return MemoryMap(planes, session.grid, area, last.model.legend)

    def score(self, last: Round, progress: Progress) -> Score | None:
        """It takes longer than the round and its map, so comes after them."""
        return self.step(partial(score, last.training), progress)

    def accuracy(
        self,
        session: Session,
        last: Round,
        points: Sequence[ValidationPoint],
        favour: Sequence[float],
        progress: Progress,
    ) -> Accuracy:
        return self.step(partial(accuracy, session, last, points, favour), progress)

    def suggest(
        self,
        session: Session,
        last: Round,
        area: Window,
        count: int,
        seed: int,
        points: Sequence[ValidationPoint],
        progress: Progress,
    ) -> list[Suggestion]:
        """Places that are clear of the validation points."""
        avoided = pixels_of(session, points)
        return self.step(
            lambda watched: session.suggest(last, area, count, seed, watched, avoided), progress
        )

    def step(self, work: Callable[[Progress], Result], progress: Progress) -> Result:
        with running(Resources(self.memory_mb), progress) as run:
            return work(run.progress)
