"""Runs a program without a console window, and stops it when the user cancels."""

from __future__ import annotations

import os
import subprocess  # nosec B404
from collections.abc import Callable, Mapping, Sequence
from threading import Thread
from typing import NamedTuple

from ..core.progress import POLL_SECONDS, Progress


class Outcome(NamedTuple):
    """How a program ended, with its standard output and error as one text."""

    succeeded: bool
    lines: list[str]

    @property
    def ending(self) -> str:
        """The last lines, where programs say what went wrong."""
        return "\n".join(self.lines[-15:])


def run(
    command: Sequence[str | os.PathLike[str]],
    progress: Progress,
    variables: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] | None = None,
    censor: Callable[[str], str] = str,
) -> Outcome:
    """Run `command` with extra environment variables; every line passes `censor` first."""
    progress.check()
    try:
        # No shell, and the program is a Python interpreter.
        process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "PYTHONIOENCODING": "utf-8", **(variables or {})},
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        return Outcome(False, [str(error)])

    lines: list[str] = []
    reader = Thread(target=_collect, args=(process, lines, censor), daemon=True)
    reader.start()
    shown = 0
    try:
        reading = True
        while reading:
            progress.check()
            reader.join(POLL_SECONDS)
            reading = reader.is_alive()
            # Lines are passed on from this thread, because QGIS's log is not thread-safe.
            while on_line and shown < len(lines):
                on_line(lines[shown])
                shown += 1
        return Outcome(process.wait() == 0, lines)
    finally:
        process.kill()
        process.wait()


def _collect(
    process: subprocess.Popen[str], lines: list[str], censor: Callable[[str], str]
) -> None:
    if process.stdout:
        with process.stdout as output:
            for line in output:
                if line.strip():
                    lines.append(censor(line.rstrip()))
