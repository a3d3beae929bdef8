"""The panel's widgets and their layout, without any behaviour.

One step of the job is in sight at a time. Texts that change have a fixed height or take spare room,
and a step's main buttons lie below the part that scrolls. So no control moves or leaves the screen.
"""

from __future__ import annotations

from qgis.core import QgsApplication, QgsFieldProxyModel, QgsMapLayerProxyModel
from qgis.gui import QgsCheckableComboBox, QgsFieldComboBox, QgsFileWidget, QgsRasterBandComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QStackedWidget,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.support.base import icon_path, tr
from .class_list import ClassList
from .name_box import NameBox
from .notice import NOTICE_STYLE, Notice
from .parts import SPACING, button, column, layer_box, narrow, plain_text, row, scrolled

IMAGE_STEP, LABEL_STEP, FINISH_STEP = range(3)
HORIZONTAL = Qt.Orientation.Horizontal
LAYERS = QgsMapLayerProxyModel.Filter
theme = QgsApplication.getThemeIcon


def setting_labels() -> dict[str, str]:
    """What the panel calls those parameters of Train and Classify that it has."""
    return {
        "INPUT": tr("Image"),
        "EXTRA": tr("More bands"),
        "MASK": tr("Study area"),
        "QUALITY": tr("Cloud file"),
        "QUALITY_BAND": tr("Cloud band"),
        "QUALITY_KIND": tr("Cloud coding"),
        "CLEAR": tr("Clear values"),
        "NODATA": tr("Nodata"),
        "MEMORY_MB": tr("Memory"),
        "TRAINING": tr("Samples"),
        "CLASS_FIELD": tr("Class field"),
        "OUTPUT": tr("Final map"),
    }


class Form(QWidget):
    """Each widget's object name is that of its attribute."""

    def __init__(self) -> None:
        super().__init__()
        self.steps, self.pages = QTabBar(expanding=True, drawBase=True), QStackedWidget()
        self.steps.setUsesScrollButtons(False)
        pages = {
            tr("1. Image"): self._image_page(),
            tr("2. Label"): self._label_page(),
            tr("3. Finish"): self._finish_page(),
        }
        for title, page in pages.items():
            self.steps.addTab(title)
            self.pages.addWidget(page)
        self.notice = Notice()
        self.problem, self.dismiss = self.notice.text, self.notice.dismiss
        self.steps.currentChanged.connect(self._show_step)
        self._show_step(IMAGE_STEP)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 2)
        layout.setSpacing(SPACING)
        layout.addWidget(self.steps)
        layout.addWidget(self.pages, 1)
        for widget in self._foot():
            layout.addWidget(widget)
        for name, widget in vars(self).items():
            widget.setObjectName(name)

    def _image_page(self) -> QWidget:
        self.offer = plain_text()
        self.offer.setStyleSheet(f"{NOTICE_STYLE}; padding: 4px")
        self.restore, self.discard = QPushButton(tr("Restore")), QPushButton(tr("Discard"))
        self.offer_part = column(self.offer, row(self.restore, self.discard))
        self.offer_part.hide()
        self.image = layer_box(LAYERS.RasterLayer)
        self.browse = button(theme("mActionFileOpen.svg"), tr("Open an image, or its band files"))
        self.extras = narrow(QgsCheckableComboBox())
        self.extras.setDefaultText(tr("None"))
        self.extras.setToolTip(tr("The other band files, other dates, or heights"))
        self.area = layer_box(LAYERS.RasterLayer | LAYERS.PolygonLayer, tr("The whole image"))
        self.area.setToolTip(tr("Map only inside these polygons, or where this raster is not 0"))
        self.cloud_band = narrow(QgsRasterBandComboBox())
        self.cloud_band.setShowNotSetOption(True, tr("By its name"))
        self.cloud_band.setToolTip(tr("One named SCL, QA_PIXEL or Fmask is found without this"))
        self.cloud_file = layer_box(LAYERS.RasterLayer, tr("The image"))
        self.cloud_coding = narrow(QComboBox())
        self.clear_values = QLineEdit(placeholderText=tr("such as 0; 1 or <0.4"))
        self.nodata = QLineEdit(placeholderText=tr("such as 0; -9999"))
        self.memory = QSpinBox(
            maximum=1 << 30, singleStep=500, suffix=" MB", keyboardTracking=False
        )
        self.memory.setSpecialValueText(tr("Automatic"))
        self.more = button(theme("mActionOptions.svg"), "", tr("Clouds, nodata and memory"))
        self.more.setCheckable(True)
        self.more.setAutoRaise(True)
        self.options = _settings(
            QUALITY=self.cloud_file,
            QUALITY_BAND=self.cloud_band,
            QUALITY_KIND=self.cloud_coding,
            CLEAR=self.clear_values,
            NODATA=self.nodata,
            MEMORY_MB=narrow(self.memory),
        )
        self.options.hide()
        self.more.toggled.connect(self.options.setVisible)
        self.to_label = QPushButton(tr("Next: label"))
        usual = _settings(INPUT=row(self.image, self.browse), EXTRA=self.extras, MASK=self.area)
        self.image_settings = content = scrolled(column(usual, self.more, self.options))
        return column(content, self.offer_part, self.to_label, growing=content)

    def _label_page(self) -> QWidget:
        self.shown = QCheckBox(tr("Map"), checked=True, toolTip=tr("Show or hide the live map (M)"))
        self.view = QComboBox(toolTip=tr("Confidence is red where the map is unsure"))
        self.view.addItems([tr("Classes"), tr("Confidence")])
        self.opacity = QSlider(HORIZONTAL, maximum=100, value=55, toolTip=tr("Opacity"))
        self.score = plain_text()
        self.where = QPushButton(QIcon(icon_path("suggest")), tr("Where next?"))
        self.where.setToolTip(tr("Go to a place where a sample would teach most (N)"))
        self.to_finish = QPushButton(tr("Next: finish"))
        self.samples_part, self.tools_part = self._samples(), self._tools()
        self.live_part = row(self.shown, self.view, self.opacity)
        parts = self.samples_part, self.tools_part, self.live_part, scrolled(self.score, lines=2)
        content = scrolled(column(*parts, growing=self.samples_part))
        return column(content, row(self.where, self.to_finish), growing=content)

    def _samples(self) -> QWidget:
        labels = setting_labels()
        self.layer = layer_box(LAYERS.HasGeometry, tr("A new layer"))
        self.new_layer = button(
            theme("mActionNewGeoPackageLayer.svg"), tr("Start a new training layer"), tr("New")
        )
        self.field = narrow(QgsFieldComboBox())
        kinds = QgsFieldProxyModel.Filter
        self.field.setFilters(kinds.String | kinds.Numeric)
        self.field.setAllowEmptyFieldName(True)
        self.field_row = row(QLabel(labels["CLASS_FIELD"]), self.field)
        self.classes = ClassList()
        self.classes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.only_one = QPushButton(tr("Find just this class"), visible=False)
        self.only_one.setToolTip(tr("Add a transparent class for everything else"))
        self.name = NameBox()
        self.add = button(theme("symbologyAdd.svg"), tr("Add the class"))
        self.change = button(theme("symbologyEdit.svg"), tr("Rename, recolour, merge or remove"))
        self.change.clicked.connect(
            lambda: self.classes.menu.popup(
                self.change.mapToGlobal(self.change.rect().bottomLeft())
            )
        )
        return column(
            row(QLabel(labels["TRAINING"]), self.layer, self.new_layer),
            self.field_row,
            self.classes,
            self.only_one,
            row(self.name, self.add, self.change),
            growing=self.classes,
        )

    def _tools(self) -> QWidget:
        self.region = _tool("region", tr("Region"), tr("Label the region under the cursor"))
        self.brush = _tool("brush", tr("Brush"), tr("Paint a sample"))
        self.polygon = _tool("polygon", tr("Polygon"), tr("Draw a sample corner by corner"))
        self.undo = button(theme("mActionUndo.svg"), tr("Undo (Ctrl+Z)"))
        self.redo = button(theme("mActionRedo.svg"), tr("Redo (Ctrl+Shift+Z)"))
        self.extent = QSlider(HORIZONTAL, pageStep=1, toolTip=tr("The wheel, or + and -"))
        return column(
            row(self.region, self.brush, self.polygon),
            row(QLabel(tr("Size")), self.extent, self.undo, self.redo),
        )

    def _finish_page(self) -> QWidget:
        self.output = QgsFileWidget()
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setConfirmOverwrite(False)  # Make the map asks, also for the other files.
        self.output.setFilter(tr("GeoTIFF (*.tif)"))
        self.make = QPushButton(QIcon(icon_path("classify")), tr("Make the map"))
        self.make.setToolTip(tr("Run Train and Classify on the whole image"))
        self.result = QLabel(wordWrap=True, openExternalLinks=True, visible=False)
        self.result.setTextFormat(Qt.TextFormat.RichText)
        self.final_part = column(_settings(OUTPUT=self.output), self.make, self.result)
        return column(self.final_part, growing=self.final_part)

    def _foot(self) -> list[QWidget]:
        """What all steps share: the picture, the work going on, and what to do next."""
        self.picture = narrow(QComboBox(toolTip=tr("V for the next, Shift+V to go back")))
        self.busy = QProgressBar(textVisible=False, maximumHeight=4)
        self.busy.setStyleSheet(
            "QProgressBar {border: none; background: palette(midlight)}"
            "QProgressBar::chunk {background: palette(highlight)}"
        )
        self.status = plain_text()
        return [row(QLabel(tr("Picture")), self.picture), self.busy, scrolled(self.status, lines=4)]

    def _show_step(self, step: int) -> None:
        """The notice goes along, to the place where it pushes no control aside."""
        self.pages.setCurrentIndex(step)
        above = (self.image_settings, self.classes, self.final_part)[step]
        layout = above.parentWidget().layout()
        layout.insertWidget(layout.indexOf(above) + 1, self.notice)


def _settings(**widgets: QWidget) -> QWidget:
    """A row for each, labelled for the parameter that it sets."""
    box, labels = QWidget(), setting_labels()
    layout = QFormLayout(box)
    layout.setContentsMargins(0, SPACING, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for parameter, widget in widgets.items():
        layout.addRow(labels[parameter], widget)
    return box


def _tool(icon: str, text: str, tip: str) -> QToolButton:
    made = button(QIcon(icon_path(icon)), tip, text)
    made.setCheckable(True)
    made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return made
