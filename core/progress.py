"""Progress, log lines and cancelling, with no knowledge of who listens."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, TypeVar

from .errors import Cancelled

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.1


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Progress:
    """The callbacks that report on a run and cancel it. The default is silent and never cancels.

    Parameters
    ----------
    info, warn : callable, optional
        Each takes a line for the log.
    show : callable, optional
        Takes the fraction done, from 0 to 1.
    is_cancelled : callable, optional
        Asked often. Once it returns True, the run raises `Cancelled`.
    announce : callable, optional
        Takes the name of each stage as it starts. Give it by keyword.

    Examples
    --------
    >>> stages = []
    >>> _ = api.compute(np.eye(8), progress=api.Progress(warn=print, announce=stages.append))
    >>> stages
    ['Measuring the image', 'Computing the bands']
    """

    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    show: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = bool
    start: float = 0.0
    end: float = 1.0
    announce: Callable[[str], None] = _ignore
    stage: str = ""
    _announced: list[str] = field(default_factory=list, repr=False, compare=False)

    def check(self) -> None:
        """Raise Cancelled if the user asked to stop. A stage's first check announces it."""
        if self.is_cancelled():
            raise Cancelled
        if self.stage and self._announced != [self.stage]:
            self._announced[:] = [self.stage]
            self.announce(self.stage)

    def advance(self, fraction: float) -> None:
        """Report that this fraction of the share is done."""
        self.check()
        self.show(self._position(fraction))

    def stages(self, weights: Mapping[str, float]) -> list[Progress]:
        """Split the progress into stages, in proportion to their weights. Users see their names."""
        shares = self.split(*weights.values())
        return [replace(share, stage=name) for share, name in zip(shares, weights)]

    def split(self, *weights: float) -> list[Progress]:
        """Split this stage into consecutive shares, in proportion to the weights."""
        ends = [total / (sum(weights) or 1) for total in accumulate(weights)]
        return [self.part(start, end) for start, end in zip([0, *ends], ends)]

    @property
    def still(self) -> Progress:
        """A copy that logs and can be cancelled but does not move the bar, for a short step."""
        return replace(self, show=_ignore)

    def part(self, start: float, end: float) -> Progress:
        """Return the share of the progress between two fractions of this one."""
        return replace(self, start=self._position(start), end=self._position(end))

    def step(self, index: int, count: int) -> Progress:
        """Return one of `count` equal shares of the progress."""
        return self.part(index / count, (index + 1) / count)

    def wait(self, future: futures.Future[Result]) -> Result:
        """Wait for the result of a future, unless the user cancels first."""
        while True:
            self.check()
            try:
                return future.result(timeout=POLL_SECONDS)
            except (futures.TimeoutError, TimeoutError):
                if future.done():
                    return future.result()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run one long call that touches no output, staying cancellable meanwhile."""
        return next(self.map(lambda _: function(*arguments), [None], threads=1))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], threads: int
    ) -> Iterator[Result]:
        """Apply a function to the items on threads, and yield the results in order.

        Cancelling returns at once: running calls finish in the background and are dropped.
        """
        pool = futures.ThreadPoolExecutor(threads, thread_name_prefix="attributeprofiles")
        try:
            yield from self.in_order((pool.submit(function, item) for item in items), threads + 1)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def in_order(self, submitted: Iterable[futures.Future[Result]], ahead: int) -> Iterator[Result]:
        """Yield the results of lazily submitted futures in order, with at most `ahead` alive."""
        pending: deque[futures.Future[Result]] = deque()
        for future in submitted:
            pending.append(future)
            del future
            if len(pending) >= ahead:
                yield self.wait(pending.popleft())
        while pending:
            yield self.wait(pending.popleft())

    def _position(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * fraction


SILENT = Progress()
