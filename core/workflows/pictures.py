"""The pictures that the panel shows of its image."""

from __future__ import annotations

from ..live.pictures import Picture, pictures_of
from ..progress import Progress
from .live import LiveJob
from .steps.images import open_image
from .steps.run import Resources, running


def make_pictures(job: LiveJob, progress: Progress) -> list[Picture]:
    with running(Resources(job.memory_mb), progress) as run:
        image = open_image(run, job.source, (), job.extras)
        return pictures_of(image.files, image.pixels, image.bands, run.progress)
