"""The panel's widgets and their layout, without any behaviour."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsFieldProxyModel, QgsMapLayerProxyModel
from qgis.gui import QgsCheckableComboBox, QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.support.base import icon_path, tr
from .class_list import ClassList

HORIZONTAL = Qt.Orientation.Horizontal
theme = QgsApplication.getThemeIcon


class SteadyText(QLabel):
    """Plain text that keeps the height it once needed, so that buttons stay under the cursor."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.shrink()

    def shrink(self) -> None:
        self.setMinimumSize(1, 2 * self.fontMetrics().lineSpacing())

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            if self.isVisible():
                self.setMinimumHeight(self.heightForWidth(self.width()))


class Form(QWidget):
    """Each widget's object name is that of its attribute."""

    def __init__(self) -> None:
        super().__init__()
        self.image_part, self.samples_part = self._image(), self._samples()
        self.tools_part, self.live_part, self.final_part = (
            self._tools(),
            self._live(),
            self._final(),
        )
        parts = self.image_part, self.samples_part, self.tools_part, self.live_part, self.final_part
        page = _column(*parts)
        page.layout().setStretchFactor(self.samples_part, 1)
        self.samples_part.layout().setStretchFactor(self.classes, 1)
        page.layout().setContentsMargins(6, 0, 6, 4)
        scroll = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(page)
        self.status, self.problem = SteadyText(), _text()
        self.dismiss = _button(theme("mIconClose.svg"), tr("Dismiss"))
        self.dismiss.setAutoRaise(True)
        self.notice = _row(self.problem, self.dismiss)
        self.problem.setStyleSheet("background: #fff3cd; color: #4d3800; padding: 4px")
        self.busy = QProgressBar(textVisible=False, maximumHeight=4)
        self.busy.setStyleSheet(
            "QProgressBar {border: none; background: palette(midlight)}"
            "QProgressBar::chunk {background: palette(highlight)}"
        )
        self.offer = _text()
        self.restore, self.discard = QPushButton(tr("Restore")), QPushButton(tr("Discard"))
        self.offer_part = _column(self.offer, _row(self.restore, self.discard))
        foot = _column(self.offer_part, self.notice, self.busy, self.status)
        foot.layout().setContentsMargins(6, 0, 6, 2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(scroll, 1)
        layout.addWidget(foot)
        for name, widget in vars(self).items():
            widget.setObjectName(name)

    def _image(self) -> QWidget:
        self.image = _layers(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.browse = _button(theme("mActionFileOpen.svg"), tr("Open an image, or its band files"))
        self.more = _button(theme("mActionOptions.svg"), tr("More band files, nodata and memory"))
        self.more.setCheckable(True)
        self.extras = _narrow(QgsCheckableComboBox())
        self.extras.setDefaultText(tr("None"))
        self.extras.setToolTip(tr("An SCL, QA_PIXEL or Fmask file among them masks the clouds."))
        self.nodata = QLineEdit(placeholderText=tr("such as 0; -9999"))
        self.memory = QSpinBox(
            maximum=1 << 30, singleStep=500, suffix=" MB", keyboardTracking=False
        )
        self.memory.setSpecialValueText(tr("Automatic"))
        self.options = QWidget(visible=False)
        layout = QFormLayout(self.options)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(QLabel(tr("More band files or rasters")))
        layout.addRow(self.extras)
        layout.addRow(tr("More nodata values"), self.nodata)
        layout.addRow(tr("Memory"), _narrow(self.memory))
        self.more.toggled.connect(self.options.setVisible)
        row = _row(self.image, self.browse, self.more)
        return _column(_heading(tr("1. Image")), row, self.options)

    def _samples(self) -> QWidget:
        self.layer = _layers(QgsMapLayerProxyModel.Filter.HasGeometry)
        self.new_layer = _button(
            theme("mActionNewGeoPackageLayer.svg"), tr("Start a new training layer"), tr("New")
        )
        self.field = _narrow(QgsFieldComboBox())
        kinds = QgsFieldProxyModel.Filter
        self.field.setFilters(kinds.String | kinds.Numeric)
        self.field.setAllowEmptyFieldName(True)
        self.field_row = _row(QLabel(tr("Class field")), self.field)
        self.classes = ClassList()
        self.classes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.name = QLineEdit(placeholderText=tr("Name a new class, and press Enter"))
        self.add = _button(theme("symbologyAdd.svg"), tr("Add the class"))
        self.change = _button(theme("symbologyEdit.svg"), tr("Rename, recolour, merge or remove"))
        self.change.clicked.connect(
            lambda: self.classes.menu.popup(
                self.change.mapToGlobal(self.change.rect().bottomLeft())
            )
        )
        return _column(
            _heading(tr("2. Samples")),
            _row(self.layer, self.new_layer),
            self.field_row,
            self.classes,
            _row(self.name, self.add, self.change),
        )

    def _tools(self) -> QWidget:
        self.region = _tool("region", tr("Region"), tr("Label the region under the cursor"))
        self.brush = _tool("brush", tr("Brush"), tr("Paint a sample"))
        self.polygon = _tool("polygon", tr("Polygon"), tr("Draw a sample corner by corner"))
        self.undo = _button(theme("mActionUndo.svg"), tr("Undo (Ctrl+Z)"))
        self.redo = _button(theme("mActionRedo.svg"), tr("Redo (Ctrl+Shift+Z)"))
        self.extent = QSlider(HORIZONTAL, pageStep=1, toolTip=tr("The wheel, or + and -"))
        return _column(
            _row(self.region, self.brush, self.polygon),
            _row(QLabel(tr("Size")), self.extent, self.undo, self.redo),
        )

    def _live(self) -> QWidget:
        self.shown = QCheckBox(tr("Show"), checked=True, toolTip=tr("Show or hide the map (M)"))
        self.view = QComboBox(toolTip=tr("Confidence is red where the map is unsure"))
        self.view.addItems([tr("Classes"), tr("Confidence")])
        self.opacity = QSlider(HORIZONTAL, maximum=100, value=55, toolTip=tr("Opacity"))
        self.score = SteadyText()
        self.where = QPushButton(QIcon(icon_path("suggest")), tr("Where next?"))
        self.where.setToolTip(tr("Go to a place where a sample would teach most (N)"))
        row = _row(self.shown, self.view, self.opacity)
        return _column(_heading(tr("3. Live map")), row, self.score, self.where)

    def _final(self) -> QWidget:
        self.output = QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setConfirmOverwrite(False)  # Make the map asks, also for the other files.
        self.output.setFilter(tr("GeoTIFF (*.tif)"))
        self.make = QPushButton(QIcon(icon_path("classify")), tr("Make the map"))
        self.make.setToolTip(tr("Run Train and Classify on the whole image"))
        self.result = QLabel(wordWrap=True, openExternalLinks=True, visible=False)
        self.result.setTextFormat(Qt.TextFormat.RichText)
        return _column(_heading(tr("4. Final map")), _row(self.output, self.make), self.result)


def _heading(text: str) -> QLabel:
    label = QLabel(text)
    label.setStyleSheet("font-weight: bold; margin-top: 4px")
    label.setIndent(0)
    return label


def _text() -> QLabel:
    """Names of classes and files stay text, whatever is in them."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setMinimumWidth(1)
    return label


def _button(icon: QIcon, tip: str, text: str = "") -> QToolButton:
    button = QToolButton(icon=icon, toolTip=tip, text=text, accessibleName=tip)
    if text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def _tool(icon: str, text: str, tip: str) -> QToolButton:
    button = _button(QIcon(icon_path(icon)), tip, text)
    button.setCheckable(True)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return button


def _layers(kind: Any) -> QgsMapLayerComboBox:
    box = _narrow(QgsMapLayerComboBox())
    box.setFilters(kind)
    box.setAllowEmptyLayer(True)
    box.setLayer(None)
    return box


def _narrow(widget: Any) -> Any:
    """A long name must not widen the dock."""
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    widget.setMinimumWidth(60)
    return widget


def _row(*widgets: QWidget) -> QWidget:
    return _box(QHBoxLayout, widgets)


def _column(*widgets: QWidget) -> QWidget:
    return _box(QVBoxLayout, widgets)


def _box(kind: Any, widgets: tuple[QWidget, ...]) -> QWidget:
    box = QWidget()
    layout = kind(box)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return box
