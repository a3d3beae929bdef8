"""The slider for more or less of the chosen class."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QSlider

from ...algorithms.support.base import tr
from ..samples.classes import Entry

STEPS_TO_DOUBLE, MOST_STEPS = 3, 9


class FavourSlider(QSlider):
    """A slider for a class's factor, which `chosen` gives: from 1/8 to 8, with 1 in the middle."""

    chosen = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal, minimum=-MOST_STEPS, maximum=MOST_STEPS)
        self.setPageStep(1)
        self.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.setTickInterval(MOST_STEPS)
        self.valueChanged.connect(
            lambda step: self.chosen.emit(round(2 ** (step / STEPS_TO_DOUBLE), 3))
        )

    def show_class(self, entry: Entry | None) -> None:
        factor = entry.favour if entry else 1
        with QSignalBlocker(self):
            self.setValue(round(STEPS_TO_DOUBLE * math.log2(factor)))
        self.setEnabled(entry is not None)
        tip = tr("Less or more of the chosen class in the map. Its probability counts {0:g} times")
        self.setToolTip(tip.format(factor))
