"""Start or join a Dask cluster, and keep it at its size."""

import logging
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, SpecCluster

from rtmsim.errors import InputError
from rtmsim.inputs.sweep_schema import Cluster
from rtmsim.sweep.servers import Scheduler

_WORKER = "rtmsim.sweep.worker"
_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}
_MOST_FAILED_STARTS = 3

Tend = Callable[[int], None]


def check_cluster(settings: Cluster, place: str) -> None:
    if (command := _SUBMIT_COMMANDS.get(settings.kind)) and not shutil.which(command):
        raise InputError(f"{place}: cluster: the kind '{settings.kind}' needs the command {command}, which is not here")


@contextmanager
def connected(settings: Cluster, members: int, logs: Path) -> Iterator[tuple[Client, Tend]]:
    """A client, and a function to call often with the count of members left, which replaces lost workers."""
    size = min(settings.workers or CPU_COUNT, members)
    with ExitStack() as stack:
        # Dask tells of every connection, and of lost workers that are replaced anyway.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        if settings.kind == "scheduler":
            yield stack.enter_context(Client(settings.address, set_as_default=False)), lambda _: None
            return
        logs.mkdir(exist_ok=True)
        if settings.kind == "local":
            scheduler = {"cls": Scheduler, "options": {"host": "127.0.0.1", "port": 0, "dashboard": False}}
            cluster = stack.enter_context(SpecCluster(scheduler=scheduler))
            workers: _Processes | _Jobs = _Processes(cluster, size, logs)
        else:
            cluster = stack.enter_context(_job_cluster(settings, logs))
            workers = _Jobs(cluster, size)
        stack.callback(workers.stop)
        yield stack.enter_context(Client(cluster, set_as_default=False)), workers.tend


class _Processes:
    """Dask's own local workers import the caller's script again, which one without a main guard does not survive."""

    def __init__(self, cluster: SpecCluster, size: int, logs: Path) -> None:
        self.cluster, self.size, self.logs = cluster, size, logs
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
        command = [sys.executable, "-P", "-m", _WORKER, self.cluster.scheduler_address, "--host", "127.0.0.1"]
        with (self.logs / "local.log").open("ab") as log:
            return subprocess.Popen(
                [*command, "--death-timeout", "60"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C is for the driver alone.
                start_new_session=True,
            )

    def stop(self) -> None:
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.wait()


class _Jobs:
    def __init__(self, cluster: SpecCluster, size: int) -> None:
        self.cluster, self.size = cluster, size

    def tend(self, left: int) -> None:
        """Submits a job for each worker that is missing. Dask takes a lost one for missing after 15 seconds."""
        cluster = self.cluster
        while len(cluster.worker_spec) < self.size:
            cluster.worker_spec.update(cluster.new_worker_spec())
        if len(cluster.workers) < min(self.size, left):
            try:
                # Unlike `scale`, this waits, and so hears of a job that was refused.
                cluster.sync(cluster._correct_state)
            except RuntimeError as error:
                raise OSError(f"a job could not be submitted: {error}") from None

    def stop(self) -> None:
        """The cluster cancels its jobs when it closes. One that was refused must not be submitted again then."""
        for name in self.cluster.worker_spec.keys() - self.cluster.workers.keys():
            del self.cluster.worker_spec[name]


def _job_cluster(settings: Cluster, logs: Path) -> Any:
    """What the sweep file has no key for comes from Dask's own `jobqueue.yaml`."""
    from dask_jobqueue import PBSCluster, SLURMCluster

    def configured(key: str) -> Any:
        return dask.config.get(f"jobqueue.{settings.kind}.{key}", None)

    slurm = settings.kind == "slurm"
    # A directive has no way to quote a path, so the shell opens the log.
    log = f'exec >>{shlex.quote(str(logs))}/"job-${"SLURM_JOB_ID" if slurm else "PBS_JOBID"}.log" 2>&1'
    unlogged = ["-o /dev/null"] if slurm else ["-o /dev/null", "-e /dev/null"]
    return (SLURMCluster if slurm else PBSCluster)(
        cores=1,
        processes=1,
        job_name="rtmsim",
        **settings.model_dump(include={"memory", "walltime", "queue", "account", "interface"}),
        python=shlex.quote(configured("python") or sys.executable),
        worker_command=_WORKER,
        job_script_prologue=[log, *(configured("job-script-prologue") or ())],
        job_extra_directives=[*unlogged, *(configured("job-extra-directives") or ())],
        scheduler_cls=Scheduler,
        scheduler_options={"dashboard": False} | (configured("scheduler-options") or {}),
    )
