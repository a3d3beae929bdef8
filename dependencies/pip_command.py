"""Finds pip, and has it fill a folder."""

from __future__ import annotations

import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from ..core.errors import ProfileError
from ..core.progress import Progress
from .commands import run
from .interpreter import VERSION
from .placeholders import LABEL, remove_placeholders, write_placeholders
from .proxy import proxy_variables, without_passwords

# Where Python keeps a wheel of pip for new virtual environments; Debian and Fedora move it.
BUNDLED_WHEELS = (
    Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled"),
    Path(sysconfig.get_config_var("WHEEL_PKG_DIR") or "/usr/share/python-wheels"),
)


def find_pip(python: Path, wheels: Path | None, progress: Progress) -> list[str]:
    """Return the command that runs pip: the installed one, else one straight from its wheel."""
    folders = [wheels, *BUNDLED_WHEELS] if wheels else BUNDLED_WHEELS
    commands = [[str(python), "-m", "pip"]]
    for folder in folders:
        commands += [[str(python), str(wheel / "pip")] for wheel in folder.glob("pip-*.whl")]
    for command in commands:
        if run([*command, "--version"], progress).succeeded:
            return command
    raise ProfileError(
        f"QGIS's Python ({python}) has no pip.",
        "Install the package python3-pip (with the system's package manager, or OSGeo4W Setup on "
        "Windows), or give a folder of wheels that also holds a wheel of pip.",
    )


def pip_install(
    pip: Sequence[str],
    requirements: Sequence[str],
    present: Mapping[str, str],
    target: Path,
    wheels: Path | None,
    proxy: str,
    progress: Progress,
) -> None:
    """Install into `target` what the requirements need beyond the `present` versions."""
    with TemporaryDirectory() as scratch:
        # An externally managed Python allows --target, which leaves its own packages alone.
        command = [*pip, "install", "--target", str(target), "--only-binary", ":all:"]
        command += ["--no-input", "--no-warn-conflicts", "--progress-bar", "off", "--retries", "2"]
        command += write_placeholders(present, Path(scratch, "qgis"))
        if wheels:
            command += ["--no-index", "--find-links", str(wheels)]
        variables = {
            # Settings of the user's that do not go with --target.
            "PIP_USER": "0",
            "PIP_REQUIRE_VIRTUALENV": "0",
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
            "PIP_ROOT_USER_ACTION": "ignore",
            "PYTHONUNBUFFERED": "1",
            "TMPDIR": scratch,  # So that a cancelled pip leaves nothing behind.
            **proxy_variables(proxy),
        }
        outcome = run(
            [*command, *requirements],
            progress,
            variables,
            on_line=lambda line: _log(line, progress),
            censor=lambda line: without_passwords(line, proxy),
        )
    if not outcome.succeeded:
        advice = _advice("\n".join(outcome.lines), wheels)
        raise ProfileError("pip could not install the libraries.", f"{advice}\n{outcome.ending}")
    remove_placeholders(target)


def _log(line: str, progress: Progress) -> None:
    """Pass a line of pip's output on to the log.

    pip lists the placeholders too, which would read as if numpy were being replaced.
    """
    if line.startswith("Installing collected packages"):
        progress.info("Unpacking")
    elif LABEL not in line:
        progress.info(line)


def _advice(output: str, wheels: Path | None) -> str:
    if "No space left" in output or "Errno 28" in output:
        return "The disk is full: free 1 GB for the QGIS profile and for temporary files."
    if "CERTIFICATE_VERIFY_FAILED" in output:
        return "A certificate is not trusted: name your network's certificate file in PIP_CERT."
    if any(sign in output for sign in ("Retrying (", "ProxyError", "SOCKS", "timed out")):
        return "Check the connection and the proxy, or install from a folder of wheels."
    suitable = f"wheels for Python {VERSION} on this platform that suit QGIS's own libraries"
    if wheels:
        return f"{wheels} must hold every library and its dependencies, as {suitable}."
    if "(from versions: none)" in output:  # pip also says this when a proxy refuses it.
        return f"Check the connection and the proxy's login. If they work, there are no {suitable}."
    return f"There are no {suitable}: update QGIS."
