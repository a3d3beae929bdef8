"""A script that looks at a module search path from a fresh process.

Usage: probe.py REQUEST ANSWER, two JSON files. The request holds "path" and "modules". The
answer holds the fields of survey.Survey.
"""

from __future__ import annotations

import json
import sys
from importlib import import_module, metadata
from pathlib import Path


def import_failure(name: str) -> str | None:
    try:
        module = import_module(name)
        if name == "numba" and module.njit(lambda number: number + 1)(1) != 2:
            return "compiled code gives a wrong result"
    except Exception as error:
        # llvmlite hides the system's reason behind an error of its own.
        reason = error.__cause__ or error.__context__
        return f"{type(error).__name__}: {error}" + (f" ({reason})" if reason else "")
    return None


def versions() -> dict[str, str]:
    found: dict[str, str] = {}
    for distribution in metadata.distributions():
        fields = distribution.metadata
        if fields and "Name" in fields and "Version" in fields:
            found.setdefault(fields["Name"], fields["Version"])
    return found


def main(request_file: str, answer_file: str) -> None:
    request = json.loads(Path(request_file).read_bytes())
    sys.path[:] = request["path"]
    failures = {name: failure for name in request["modules"] if (failure := import_failure(name))}
    imported = {
        name: str(getattr(sys.modules[name], "__version__", ""))
        for name in request["modules"]
        if name not in failures
    }
    answer = {"distributions": versions(), "imported": imported, "failures": failures}
    Path(answer_file).write_text(json.dumps(answer), encoding="ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
