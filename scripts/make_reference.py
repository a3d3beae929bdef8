"""Writes docs/algorithms.md from the algorithms themselves. Run it with scripts/python."""

import os
from pathlib import Path

from qgis.core import QgsApplication

from attributeprofiles.algorithms.provider import ALGORITHMS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "algorithms.md"
GROUPS = ("classification", "profiles", "texture", "setup")
FIRST = ("trainclassify", "ap")
HEADER = "| Parameter | Meaning | Default |\n|---|---|---|"
INTRODUCTION = """# Algorithm reference

<!-- Written by scripts/make_reference.py. -->

```sh
qgis_process run attributeprofiles:lfap -- INPUT=scene.tif AREA="100, 500" OUTPUT=lfap.tif
```

Choices are given by number, and several as `0,1`. A parameter marked * is among the dialog's
advanced ones. [Inputs and outputs](inputs.md) has the spellings of thresholds, and the limits.
"""


def row(parameter) -> str:
    meaning = f"{parameter.description()}. {parameter.help()}"
    if parameter.type() == "enum":
        meaning += "<br>" + ", ".join(f"{at} {name}" for at, name in enumerate(parameter.options()))
    default = parameter.defaultValue()
    default = ",".join(map(str, default)) if isinstance(default, list) else default
    shown = "" if default is None else f"`{str(default).lower()}`"
    mark = " *" if parameter.flags() & parameter.Flag.FlagAdvanced else ""
    return f"| `{parameter.name()}`{mark} | {meaning} | {shown} |"


def reference() -> str:
    """A parameter is described once, under the first algorithm that has it in that form."""
    parts, first_in = [INTRODUCTION], {}
    ordered = sorted(ALGORITHMS, key=lambda kind: (GROUPS.index(kind.GROUP), kind.ID not in FIRST))
    for algorithm in (kind().create() for kind in ordered):
        rows, repeated = [], {}
        for parameter in algorithm.parameterDefinitions():
            owner = first_in.setdefault(row(parameter).replace(" * |", " |"), algorithm.name())
            if owner == algorithm.name():
                rows.append(row(parameter))
            else:
                repeated.setdefault(owner, []).append(f"`{parameter.name()}`")
        parts.append(f"## {algorithm.displayName()} (`{algorithm.name()}`)\n")
        parts.append(algorithm.shortHelpString().replace("\n", "\n\n") + "\n")
        parts += ["\n".join([HEADER, *rows, ""])] * bool(rows)
        parts += [f"As in `{owner}`: {', '.join(names)}.\n" for owner, names in repeated.items()]
        outputs = ", ".join(f"`{output.name()}`" for output in algorithm.outputDefinitions())
        parts.append(f"Outputs: {outputs}.\n")
    return "\n".join(parts)


if __name__ == "__main__":
    application = QgsApplication([], False)
    PAGE.write_text(reference())
    os._exit(0)  # QGIS may crash while it is torn down.
