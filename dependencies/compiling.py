"""Compiles the default's kernels ahead of the first run, in a process of its own."""

from __future__ import annotations

import json
from pathlib import Path

from ..core.errors import Cancelled, Message, ProfileError
from ..core.progress import Progress
from .commands import run
from .folder import qgis_path
from .interpreter import find_interpreter

PACKAGE = __name__.rsplit(".", 2)[0]
SCRIPT = (
    "import importlib, json, sys; sys.path[:] = json.loads(sys.argv[1]);"
    "importlib.import_module(sys.argv[2] + '.core.workflows.warm_up').warm_up(print)"
)
LATER = "The first run will compile what it needs, which takes some seconds."


def compile_default(folder: Path, progress: Progress) -> None:
    """Compile Train and Classify's kernels with the libraries in `folder`.

    Failing or cancelling loses nothing, so neither raises.
    """
    progress.info(
        "Compiling Train and Classify for 8-bit, 16-bit and Float32 images, so that its first run "
        "need not. This takes up to a minute, and cancelling it keeps the installation."
    )
    path = [*qgis_path(folder), str(folder), str(Path(__file__).parents[2])]

    def on_line(line: str) -> None:
        if line.replace(".", "", 1).isdecimal():
            progress.advance(float(line))

    try:
        command = [str(find_interpreter(progress)), "-u", "-c", SCRIPT, json.dumps(path), PACKAGE]
        outcome = run(command, progress, on_line=on_line)
    except Cancelled:
        progress.info(f"Compiling was cancelled. {LATER}")
    except ProfileError as error:
        progress.warn(Message(f"Compiling did not start ({error}).", LATER))
    else:
        if not outcome.succeeded:
            reason = "".join(outcome.lines[-1:])
            progress.warn(Message(f"Compiling did not finish ({reason}).", LATER))
