"""Imitations of what Windows is documented to do."""

import errno
import os
from pathlib import Path


def replace_as_on_windows():
    """An os.replace that refuses a file which this process has open."""
    replace = os.replace

    def refusing(source, destination):
        held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
        if held & {os.path.realpath(source), os.path.realpath(destination)}:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(source, destination)

    return refusing
