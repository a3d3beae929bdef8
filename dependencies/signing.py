"""Whether macOS lets this program run numba.

A notarised app has the hardened runtime. Without two entitlements it cannot load other teams'
libraries, and is killed when it runs code compiled in memory. So this is asked, never tried.
"""

from __future__ import annotations

import os
import re
import sys
from functools import cache

from ..core.progress import SILENT
from .commands import run

CODESIGN = "/usr/bin/codesign"
HARDENED_RUNTIME = 0x10000
LIBRARIES = "com.apple.security.cs.disable-library-validation"
COMPILED_CODE = (
    # Not allow-jit, which covers only memory that is mapped in a way that numba does not use.
    "com.apple.security.cs.allow-unsigned-executable-memory",
    "com.apple.security.cs.disable-executable-page-protection",
)
MACOS_CURE = "On macOS, use a QGIS from conda-forge, with numba and scikit-learn beside it."


@cache
def signing_obstacle() -> str | None:
    """Say why this program's signature forbids numba and what to do. None if it does not."""
    if sys.platform != "darwin":
        return None
    command = [CODESIGN, "--display", "--verbose", "--entitlements", "-", str(os.getpid())]
    signature = "\n".join(run(command, SILENT).lines)
    flags = re.search(r"^CodeDirectory .*flags=(0x[0-9a-f]+)", signature, re.MULTILINE)
    if not flags or not int(flags[1], 16) & HARDENED_RUNTIME:
        return None
    if not any(entitlement in signature for entitlement in COMPILED_CODE):
        forbidden = "running code that is compiled as it goes, which numba does"
    elif LIBRARIES not in signature:
        forbidden = "loading libraries that did not come with it, such as numba"
    else:
        return None
    return (
        f"Attribute Profiles cannot work in this QGIS: its signature for macOS forbids "
        f"{forbidden}. {MACOS_CURE}"
    )
