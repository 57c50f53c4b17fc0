"""Start or join a Dask cluster, and keep it at its size."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from dask.system import CPU_COUNT
from distributed import Client, SpecCluster

from rtmsim.sweep import worker
from rtmsim.sweep.folder import LOGS
from rtmsim.sweep.jobs import Jobs
from rtmsim.sweep.security import given_security, own_security, temporary_keys
from rtmsim.sweep.servers import Scheduler
from rtmsim.sweep.settings import Sweep

_MOST_FAILED_STARTS = 3

Tend = Callable[[int], None]


@contextmanager
def connected(sweep: Sweep, members: int, folder: Path) -> Iterator[tuple[Client, Tend]]:
    """Yields a Dask client, and a function that replaces lost workers, to call often with the members left."""
    settings, logs = sweep.spec.cluster, folder / LOGS
    size = min(settings.workers or CPU_COUNT, members)
    with ExitStack() as stack:
        # Dask tells of every connection, and of lost workers that are replaced anyway.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        # It would also keep its last thousand messages, each with a member's config.
        stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 20}))
        stack.enter_context(dask.config.set(worker.UNWATCHED))
        if settings.kind == "scheduler":
            yield stack.enter_context(_joined(sweep)), lambda _: None
            return
        logs.mkdir(exist_ok=True)
        local = settings.kind == "local"
        keys = stack.enter_context(temporary_keys(folder, shared=not local)) if settings.tls else None
        workers = _Processes(size, logs, keys) if local else Jobs(settings, size, logs, keys)
        stack.callback(workers.close)
        yield stack.enter_context(Client(workers.cluster, set_as_default=False)), workers.tend


def _joined(sweep: Sweep) -> Client:
    address, security = sweep.spec.cluster.address, given_security(sweep)
    try:
        return Client(address, security=security, set_as_default=False)
    except OSError as error:
        hint = "accept this certificate" if security else "take connections without TLS"
        raise OSError(f"cannot join the scheduler at {address}. Does it run, and {hint}? {error}") from error


class _Processes:
    """Local workers. Dask's own import the caller's script again, which fails without a main guard."""

    def __init__(self, size: int, logs: Path, keys: Path | None) -> None:
        security = keys and own_security(keys)
        options = {"host": "127.0.0.1", "port": 0, "dashboard": False, "security": security}
        scheduler = {"cls": Scheduler, "options": options | {"protocol": "tls" if keys else None}}
        self.cluster, self.size, self.logs = SpecCluster(scheduler=scheduler, security=security), size, logs
        self.options = ["--death-timeout", "60", *([worker.KEYS_OPTION, str(keys)] if keys else [])]
        self.processes: list[subprocess.Popen[bytes]] = []
        self.failed_starts = 0

    def tend(self, left: int) -> None:
        alive = [process for process in self.processes if process.poll() is None]
        lost = len(self.processes) - len(alive)
        self.failed_starts = 0 if self.cluster.scheduler.workers else self.failed_starts + lost
        if self.failed_starts > _MOST_FAILED_STARTS * self.size:
            raise OSError(f"the workers do not start; see {self.logs}")
        self.processes = alive
        while len(self.processes) < min(self.size, left):
            self.processes.append(self._started())

    def _started(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", worker.__name__, self.cluster.scheduler_address, "--host", "127.0.0.1"]
        with (self.logs / "local.log").open("ab") as log:
            return subprocess.Popen(
                [*command, *self.options],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C is for the driver alone.
                start_new_session=True,
            )

    def close(self) -> None:
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.wait()
        self.cluster.close()
