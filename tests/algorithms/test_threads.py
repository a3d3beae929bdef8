"""SciPy keeps a pointer to the Python state of the thread that imported it, which must live on."""

import threading

import pytest
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtCore import QRunnable, QThreadPool


class Call(QRunnable):
    def __init__(self, function):
        super().__init__()
        self.function, self.done = function, threading.Event()
        self.setAutoDelete(False)

    def run(self):
        self.result = self.function()
        self.done.set()


def state_outlives(action):
    """Whether the next task on a pool's thread sees what the task with the action left there."""
    pool, thread_state = QThreadPool(maxThreadCount=1), threading.local()

    def first():
        action()
        thread_state.mark = True

    calls = [Call(first), Call(lambda: hasattr(thread_state, "mark"))]
    for call in calls:
        pool.start(call)
    assert calls[1].done.wait(100)
    assert calls[0].done.is_set()
    pool.waitForDone()
    return calls[1].result


def test_python_alone_frees_the_state():
    assert not state_outlives(lambda: None)


@pytest.mark.parametrize("step", ["checkParameterValues", "prepareAlgorithm", "processAlgorithm"])
def test_an_algorithm_keeps_the_state(toolbox, step):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("attributeprofiles:ap")
    values = {**toolbox.inputs, "OUTPUT": str(toolbox.folder / "result.tif")}
    arguments = values, QgsProcessingContext(), QgsProcessingFeedback()
    assert algorithm.prepareAlgorithm(*arguments)
    count = 2 if step == "checkParameterValues" else 3
    assert state_outlives(lambda: getattr(algorithm, step)(*arguments[:count]))
