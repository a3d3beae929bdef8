"""Errors and warnings reach the panel whole, from a Processing task and from its own workers."""

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext
from qgis.PyQt.QtCore import QEventLoop

from attributeprofiles.algorithms.support.wording import MessageCollector
from attributeprofiles.core.assessment.cross_validation import UntestedClasses
from attributeprofiles.core.errors import Message, ProfileError
from attributeprofiles.panel.choices import algorithm
from attributeprofiles.panel.messages import in_panel_words, without_repeats
from attributeprofiles.panel.tasks import Step, Worker

from support import geodata


def collected(toolbox, **parameters):
    usual = {**toolbox.inputs, "PROFILES": 1, "TREES": 5, "OUTPUT": str(toolbox.folder / "a.tif")}
    collector, context, loop = MessageCollector(), QgsProcessingContext(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(algorithm(), usual | parameters, context, collector)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    return collector


def test_a_tasks_error_keeps_its_cures(toolbox):
    problem = collected(toolbox, BANDS=[99]).problem
    assert problem.cause.endswith("has no band 99.")
    assert in_panel_words(problem) == (
        f"{problem.cause} Train and Classify, in the toolbox, has more settings for this."
    )


def test_a_tasks_warning_keeps_its_kind(toolbox, tmp_path):
    shapes = [*geodata.polygons(), (geodata.box(0, 0, 2, 2), 99)]
    training = geodata.write_vector(tmp_path / "lone.gpkg", shapes)
    assert UntestedClasses in map(type, collected(toolbox, TRAINING=training).warnings)


def test_a_workers_messages_keep_their_cures(plugin):
    def work(progress):
        progress.warn(Message("It is dark.", "Lower TREES.", "Set NODATA to 0."))
        raise ProfileError("MASK is empty. That is odd.", "Lower TREES.")

    worker, loop, messages = Worker(None), QEventLoop(), []
    worker.failed.connect(lambda _, problem: messages.append(problem))
    worker.warned.connect(lambda _, warnings: messages.extend(warnings))
    worker.ended.connect(loop.quit)
    worker.want(Step("step", None, "", work))
    loop.exec()
    assert [in_panel_words(message).cause for message in messages] == [
        '"Study area" is empty. That is odd.',
        'It is dark. Set "Nodata" to 0.',
    ]


def test_the_toolbox_is_pointed_to_once(plugin):
    dark, slow = Message("It is dark.", "Lower TREES."), Message("It is slow.", "Set BANDS.")
    few = Message("Few are left.", "Lower CLEARANCE.")
    assert without_repeats(map(in_panel_words, [dark, "", slow, dark, few])) == [
        "It is dark. Train and Classify, in the toolbox, has more settings for this.",
        "It is slow.",
        "Few are left. Draw Validation Points, in the toolbox, has more settings for this.",
    ]
