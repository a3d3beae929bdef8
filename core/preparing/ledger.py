"""What became of each file, so that none is passed over in silence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ..files.products.listing import Listed
from ..progress import Progress
from .scenes import DatedScene

MOST_CAUSES = 3
MOST_NAMED = 3


def first_few(names: Sequence[str]) -> str:
    """Such as "a, b, c and 17 more", which keeps a warning readable."""
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + f" and {more} more" * (more > 0)


class Ledger:
    """`files` are all that were given or found. The first reason for leaving one out stands."""

    def __init__(self, progress: Progress) -> None:
        self.files: list[Listed] = []
        self._progress = progress
        self._reasons: dict[str, str] = {}
        self._warnings: list[str] = []

    def pass_over(self, files: Iterable[Listed], reason: str) -> None:
        """For what nobody would miss. The reason follows "Not used, as"."""
        for file in files:
            self._reasons.setdefault(file.path, reason)

    def leave_out(self, files: Iterable[Listed], reason: str, warning: str) -> None:
        self.pass_over(files, reason)
        self._warnings.append(warning)
        self._progress.warn(warning)

    def drop(self, scenes: Sequence[DatedScene], cause: str) -> None:
        """Leave out any scenes, with one warning. Its `cause` follows the word "as"."""
        if scenes:
            files = [file for scene in scenes for file in scene.files]
            titles = [scene.dated_title for scene in scenes]
            warning = f"Left out: {first_few(titles)}, as {cause}"
            self.leave_out(files, "their scene is left out", warning)
            if titles[MOST_NAMED:]:
                self._progress.info(f"The others are {', '.join(titles[MOST_NAMED:])}.")

    def drop_each(self, causes: Mapping[DatedScene, str]) -> None:
        """With one warning for the scenes that share a cause."""
        for cause in dict.fromkeys(causes.values()):
            self.drop([scene for scene, found in causes.items() if found == cause], cause)

    def causes(self) -> str:
        """For the error when nothing is left: the last warnings."""
        more = len(self._warnings) - MOST_CAUSES
        return " ".join(self._warnings[-MOST_CAUSES:]) + f" The log has {more} more." * (more > 0)

    def log_unused(self, used: Iterable[Listed]) -> None:
        """A line for each folder or archive and each reason."""
        paths, groups = {file.path for file in used}, defaultdict(list)
        for file in self.files:
            if file.path not in paths:
                reason = self._reasons.get(file.path, "they hold no band or mask that is needed")
                place = file.names[min(1, len(file.names) - 2)]
                groups[place, reason].append(file.name)
        for (place, reason), names in groups.items():
            self._progress.info(f"Not used in {place}, as {reason}: {', '.join(names)}.")
