"""The dock. While it is open it holds the panel or, without our libraries, a way to get them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from .. import dependencies
from ..algorithms.support.base import tr
from ..algorithms.support.unstable_api import show_dialog
from ..core.errors import ProfileError
from ..core.progress import Progress
from .tasks import Step, Worker

if TYPE_CHECKING:
    from .labelling import Labelling

WIDTH = 320


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Label and Map"), iface.mainWindow())
        self.setObjectName("AttributeProfilesPanel")
        self.setMinimumWidth(WIDTH)
        self.labelling: Labelling | None = None
        self._iface, self._worker, self._is_started = iface, Worker(self), False
        self._worker.failed.connect(
            lambda _, problem: self._show_text(problem, offers_install=True)
        )
        # It is also hidden for a moment when it is dragged, and when the window is minimised.
        self._settling = QTimer(self, singleShot=True, interval=0, timeout=self._follow_visibility)
        self.visibilityChanged.connect(lambda _: self._settling.start())

    def stop(self) -> None:
        """Save the samples, and let go of everything else."""
        self._is_started = False
        self._worker.stop()
        if self.labelling:
            self.labelling.close()
            self.labelling = None
        self._hold(QWidget())

    def _follow_visibility(self) -> None:
        if self.isHidden():
            self.stop()
        elif not self._is_started:
            self._start()

    def _start(self) -> None:
        self._is_started = True
        self._show_text(tr("Starting…"))
        self._worker.want(Step("load", None, tr("Starting"), _load, self._show_panel))

    def _show_panel(self, _: object) -> None:
        from .labelling import Labelling

        self.labelling = Labelling(self._iface)
        self._hold(self.labelling.form)

    def _show_text(self, text: str, offers_install: bool = False) -> None:
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.addWidget(QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText))
        if offers_install:
            button = QPushButton(tr("Install Dependencies…"), objectName="install")
            button.clicked.connect(self._install)
            layout.addWidget(button)
        layout.addStretch()
        self._hold(page)

    def _install(self) -> None:
        algorithm = "attributeprofiles:installdependencies"
        self._installer = show_dialog(algorithm, {}, lambda _: self._try_again())
        if self._installer is None:
            self._show_text(tr("Run Install Dependencies from the Processing Toolbox."))

    def _try_again(self) -> None:
        if self._is_started and not self.labelling:
            self._start()

    def _hold(self, page: QWidget) -> None:
        if old := self.widget():
            old.deleteLater()
        self.setWidget(page)


def _load(_: Progress) -> None:
    """Check and import the libraries. Run it in the background, as that takes a second."""
    if message := dependencies.missing_message():
        raise ProfileError(message)
    from ..core.workflows import tidy, train_classify  # noqa: F401
    from . import labelling  # noqa: F401
