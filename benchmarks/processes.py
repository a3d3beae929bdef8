"""Runs an algorithm through qgis_process, and measures what it takes."""

from __future__ import annotations

import math
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SCRIPTS = Path(__file__).resolve().parents[1] / "scripts"


class Usage(NamedTuple):
    cpu_seconds: float
    peak_mb: float
    log: str


def algorithm_command(words: list[str]) -> list[str | Path]:
    """Return the command line of an algorithm, given as its name and parameters."""
    name, *parameters = words
    return [SCRIPTS / "qgis_process", "run", f"attributeprofiles:{name}", "--", *parameters]


def run_algorithm(words: list[str], folder: Path, kill_at_cpu: float = math.inf) -> Usage:
    """Run an algorithm, given as its name and parameters, and kill it after so many CPU seconds.

    A child's peak memory starts at its parent's, so write large inputs in another process.
    """
    command = algorithm_command(words)
    with tempfile.TemporaryFile("w+") as file:
        process = subprocess.Popen(command, cwd=folder, stdout=file, stderr=subprocess.STDOUT)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if _cpu_seconds(process.pid) > kill_at_cpu:
                os.kill(process.pid, signal.SIGKILL)
            time.sleep(0.05)
        file.seek(0)
        log = file.read()
    _, status, used = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != (0 if math.isinf(kill_at_cpu) else -signal.SIGKILL):
        raise SystemExit(f"{words[0]} ended with {process.returncode}:\n{log}")
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, log)


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
