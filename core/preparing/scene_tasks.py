"""Runs a task on each scene, on threads or a cluster, and keeps its results for a resumed run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from ..engine.runner import Runner, Task
from ..errors import ProfileError
from ..progress import Progress
from .scenes import AnyScene

Result = TypeVar("Result")


def map_scenes(
    runner: Runner,
    task: Task[AnyScene, Result],
    scenes: Sequence[AnyScene],
    kept_as: object,
    progress: Progress,
) -> dict[AnyScene, Result | ProfileError]:
    """Return each scene's result, which is never None, or the error that the task raises for it.

    A scene that fails is tried once more on this computer. So it is not left out for a failure
    that was a worker's, or that has passed since a stopped run met it.
    """
    facts = kept_as, [(scene.key, list(scene.bands)) for scene in scenes]
    results = runner.map(partial(_or_none, task), scenes, len(scenes), progress, kept_as=facts)
    done = {scene: result for result, scene in zip(results, scenes) if result is not None}
    failed = [scene for scene in scenes if scene not in done]
    again = runner.map_here(partial(_or_error, task), failed, len(failed), progress.still)
    outcomes = {**done, **dict(zip(failed, list(again)))}
    return {scene: outcomes[scene] for scene in scenes}


def _or_error(
    task: Task[AnyScene, Result], scene: AnyScene, progress: Progress
) -> Result | ProfileError:
    try:
        return task(scene, progress)
    except ProfileError as error:
        return error
    finally:
        scene.close()


def _or_none(task: Task[AnyScene, Result], scene: AnyScene, progress: Progress) -> Result | None:
    outcome = _or_error(task, scene, progress)
    return None if isinstance(outcome, ProfileError) else outcome
