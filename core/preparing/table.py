"""Keeps the scene table while it is made, so that no band or file is passed over in silence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ..errors import MOST_NAMED, Message, ProfileError, first_few, prefixed
from ..files.products.listing import ListedFile, listed_file
from ..progress import Progress
from .rows import UNUSED, Row
from .scenes import AnyScene, FileBand, Scene

MOST_CAUSES = 3
NOT_NEEDED = "it holds no band or mask that is needed"


class SceneTable:
    """The scene table while it is made, with the reasons for what is left out.

    `rows` are the table, and `files` all that were given or found, by their paths. `metadata` has
    the paths of the files that are no rasters, but told a scale, and `chosen` those that the user
    gave one by one.
    """

    def __init__(self, progress: Progress) -> None:
        self.rows: list[Row] = []
        self.files: dict[str, ListedFile] = {}
        self.metadata: set[str] = set()
        self.chosen: set[str] = set()
        self.progress = progress
        self._warnings: list[str] = []

    def add(self, row: Row) -> Row:
        self.rows.append(row)
        return row

    def add_copy(self, band: FileBand) -> FileBand:
        """Give a band one more row, for another use of it, and return the band with that row."""
        return replace(band, row=self.add(replace(band.row)))

    def listed(self, row: Row) -> ListedFile:
        return self.files.get(row.file) or listed_file(row.file)

    def leave_out(self, rows: Iterable[Row], reason: str, warning: str = "") -> None:
        """Stop using the rows, with a warning if anybody might miss them."""
        for row in rows:
            row.leave_out(reason)
        if warning:
            self._warnings.append(warning)
            self.progress.warn(warning)

    def drop(self, scenes: Sequence[Scene], cause: str, detail: str = "") -> None:
        """Leave out any scenes, with one warning.

        The `cause` follows the word "as". The rows' notes have it without its cures, and without
        the `detail` that follows it in the warning, such as an error's message.
        """
        if scenes:
            titles = [scene.dated_title for scene in scenes]
            rows = [row for scene in scenes for row in scene.rows]
            reason = f"its scene is left out, as {Message(cause).cause.removesuffix('.')}"
            told = prefixed(f"{cause} ", detail) if detail else cause
            self.leave_out(rows, reason, prefixed(f"Left out: {first_few(titles)}, as ", told))
            if len(titles) > MOST_NAMED:
                self.progress.info(f"The others are {', '.join(titles[MOST_NAMED:])}.")

    def without(
        self,
        scenes: Sequence[AnyScene],
        causes: Mapping[AnyScene, str | ProfileError],
        failure: str = "",
    ) -> list[AnyScene]:
        """Drop the scenes that have a cause, with one warning for each cause. Returns the rest.

        Where a scene has an error instead, its cause is `failure`, and the error is the detail.
        """
        alike = defaultdict(list)
        for scene, cause in causes.items():
            alike[(cause, "") if isinstance(cause, str) else (failure, cause.message)].append(scene)
        for (cause, detail), dropped in alike.items():
            self.drop(dropped, cause, detail)
        return [scene for scene in scenes if scene not in causes]

    def causes(self) -> Message:
        """Repeat the last warnings, for the error when nothing is left."""
        last = map(Message, self._warnings[-MOST_CAUSES:])
        sentences = [text for warning in last for text in (warning.cause, *warning.cures)]
        if (more := len(self._warnings) - MOST_CAUSES) > 0:
            sentences.append(f"The log has {more} more.")
        return Message(*sentences or [""])

    def final_rows(self) -> list[Row]:
        """Return the table's rows, after giving each unused one a reason if it has none."""
        self.leave_out([row for row in self.rows if not row.name], NOT_NEEDED)
        return self.rows

    def log_unused(self) -> None:
        """Log the files and bands that are not used, by their folder or archive and reason."""
        used = {row.file for row in self.rows if row.name}
        groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)

        def add(file: ListedFile, name: str, reason: str) -> None:
            groups[file.names[min(1, len(file.names) - 2)], reason][name] = None

        for row in self.final_rows():
            if not row.name and row.file in self.files:
                file, (band, _, reason) = self.files[row.file], row.note.partition(UNUSED)
                part = f"{band.rstrip(', ') or f'band {row.band}'} of " if row.file in used else ""
                add(file, part + file.name, reason)
        for path in sorted(self.files.keys() - {row.file for row in self.rows} - self.metadata):
            add(self.files[path], self.files[path].name, NOT_NEEDED)
        for (place, reason), names in groups.items():
            self.progress.info(f"Not used in {place}, as {reason}: {', '.join(names)}.")
