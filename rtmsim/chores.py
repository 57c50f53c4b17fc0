"""Work that no market run waits for. A second thread does it while HiGHS solves, which needs no interpreter."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Self

from threadpoolctl import threadpool_limits

# A chore may be left off wherever it yields, so that a run need not wait for all of it.
Steps = Iterator[None]
Chore = Callable[[], object] | Steps
_OPEN: ContextVar["Chores | None"] = ContextVar("chores", default=None)
# About an hour's worth. Those that wait keep their runs in memory.
_MOST_WAITING = 40


class Chores:
    """They are done in order, and only while the thread that added them is held up, so they need no locks.

    When one is done is a matter of chance. So it must not change a run, or read what a later run changes.
    Its error is raised by a later `add` or on leaving, where it cannot pass for that of a solve.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, initializer=_start_thread)
        self._queue: deque[Steps] = deque()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        self._token = _OPEN.set(self)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """They are finished even after an error or Ctrl-C, since a checkpoint may be among them."""
        _OPEN.reset(self._token)
        with self._thread:
            self._thread.submit(self._work, lambda: True).result()
        if self._failure and failure is None:
            raise self._failure

    def add(self, chore: Chore) -> None:
        self._queue.append(_in_one_step(chore) if callable(chore) else chore)
        if len(self._queue) > _MOST_WAITING:
            self._thread.submit(self._work, lambda: len(self._queue) > 3 * _MOST_WAITING // 4).result()
        if self._failure:
            raise self._failure

    @contextmanager
    def meanwhile(self) -> Iterator[None]:
        is_held_up = True
        job = self._thread.submit(self._work, lambda: is_held_up) if self._queue else None
        try:
            yield
        finally:
            is_held_up = False
            if job:
                job.result()

    def _work(self, may_go_on: Callable[[], bool]) -> None:
        while self._queue and not self._failure and may_go_on():
            try:
                next(self._queue[0])
            except StopIteration:
                self._queue.popleft()
            except BaseException as error:
                self._failure = error


def _in_one_step(chore: Callable[[], object]) -> Steps:
    chore()
    yield from ()


def _start_thread() -> None:
    """A thread may inherit its context, but a chore's own solves must start no others."""
    _OPEN.set(None)
    # Some BLAS libraries keep a count of threads for each thread that calls them.
    threadpool_limits(1)


def chores_meanwhile() -> AbstractContextManager[None]:
    """Lets this thread's chores be done during a block that touches nothing of theirs."""
    return chores.meanwhile() if (chores := _OPEN.get()) else nullcontext()
