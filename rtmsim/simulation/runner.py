"""Run one study into a folder, from its start or from a checkpoint."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from importlib import import_module
from pathlib import Path
from time import perf_counter

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from rtmsim.arrays import Memo, computed
from rtmsim.chores import Chore
from rtmsim.errors import InputError
from rtmsim.inputs.calendar import PER_HOUR, PER_QUARTER, STEP_MINUTES
from rtmsim.inputs.case_files import case_document
from rtmsim.inputs.study import Study
from rtmsim.market.standalone import warn_of_splitting
from rtmsim.results.files import locked, write_json
from rtmsim.results.reader import SYSTEM, Results, Stored
from rtmsim.results.writer import Writer, size_of_parts
from rtmsim.simulation import checkpoint
from rtmsim.simulation.behind import Behind
from rtmsim.simulation.checkpoint import Position
from rtmsim.simulation.clock import Clock, Markets
from rtmsim.simulation.folder import CHECKPOINTS, Folder
from rtmsim.simulation.preflight import check_study
from rtmsim.simulation.snapshot import World
from rtmsim.simulation.state import Passes, State, Units

# The newest checkpoint, and the last one that a longer study would have made too.
_LATEST, _FORK = "latest.npz", "fork.npz"


def run_study(
    study: Study,
    path: Path,
    *,
    resume: bool = False,
    overwrite: bool = False,
    memo: Memo = computed,
    progress: Callable[[float], None] = lambda _: None,
    began: float | None = None,
    wait_seconds: float = 0,
) -> Results:
    """`progress` is given the share that is done. `began` is the `perf_counter` from which to count the time."""
    began, folder = perf_counter() if began is None else began, Folder(path, study)
    folder.check(resume=resume, overwrite=overwrite)
    # Sums must come out the same on any machine, and these arrays are too small to gain from threads.
    with threadpool_limits(1):
        check_study(study)
        world = World(study, memo)
        warn_of_splitting(study.scenario.template.constant)
        with locked(path, wait_seconds):
            folder.check(resume=resume, overwrite=overwrite)
            if not (resume and folder.is_finished()):
                _Run(world, Markets(world), folder, began, resume).finish(progress)
    return Results(path)


class _Run:
    def __init__(self, world: World, markets: Markets, folder: Folder, began: float, resume: bool) -> None:
        self.study, self.markets, self.folder, self.began = world.study, markets, folder, began
        study, found = world.study, self._usable_checkpoint() if resume else None
        if found:
            self.before, self.state = found
            checkpoint.save(folder.path / CHECKPOINTS / _LATEST, *found)
            folder.reopen(self.before.step, self.before.parts)
        else:
            self.before, self.state = Position(study.first, study.end, 0, 0, 0.0, 0.0), _initial_state(world, markets)
            folder.empty()
            write_json(
                folder.path / SYSTEM, case_document(study.scenario.case("dam", study.first, 1), stored=True), None
            )
        self.writer = Writer(folder.path, study.calendar.timezone, self.before.parts)
        inputs = Stored(Results(folder.path)).inputs
        self.clock = Clock(world, markets, self.state, self.writer, inputs, self.before.step if found else None)

    def finish(self, progress: Callable[[float], None]) -> None:
        study = self.study
        progress((self.before.step - study.first) / (study.end - study.first))
        self.clock.chores.add(partial(import_module, "rtmsim.simulation.closing"))
        with Behind() as disk:
            self.clock.run(
                lambda step: progress((step - study.first) / (study.end - study.first)), partial(self._checkpoint, disk)
            )
        from rtmsim.simulation.closing import close_books

        close_books(self.folder.path, study.config.settlement, self._summary_seconds)
        self.folder.write_manifest(study.end, self.writer.parts, finished=True)

    def _usable_checkpoint(self) -> tuple[Position, State] | None:
        for path in (self.folder.path / CHECKPOINTS / name for name in (_LATEST, _FORK)):
            if path.exists():
                position, state = checkpoint.load(path)
                if position.end == self.study.end or position.step * STEP_MINUTES <= self.markets.parting(position.end):
                    if size_of_parts(self.folder.path, position.parts) != position.size:
                        raise InputError(
                            f"{self.folder.path}: cannot resume: files of its tables were removed or changed; "
                            f"delete {path.parent} to start again"
                        )
                    return position, state
        return None

    def _seconds(self) -> tuple[float, float]:
        return self.before.seconds + perf_counter() - self.began, self.before.solver_seconds + self.clock.solver_seconds

    def _summary_seconds(self) -> dict[str, float]:
        return dict(zip(("total", "solver"), self._seconds(), strict=True))

    def _checkpoint(self, disk: Behind, step: int) -> Chore:
        state, seconds = deepcopy(self.state), self._seconds()
        return lambda: disk.do(partial(self._save, step, self.writer.taken(), state, seconds))

    def _save(self, step: int, rows: dict[str, pa.Table], state: State, seconds: tuple[float, float]) -> None:
        """In this order, whatever vouches for a part is written after it."""
        self.writer.write(rows)
        position = Position(step, self.study.end, self.writer.parts, self.writer.size, *seconds)
        is_fork = 0 <= self.markets.parting(self.study.end) / STEP_MINUTES - step < PER_HOUR
        for name in (_FORK, _LATEST) if is_fork else (_LATEST,):
            checkpoint.save(self.folder.path / CHECKPOINTS / name, position, state)
        self.folder.write_manifest(step, self.writer.parts)


def _initial_state(world: World, markets: Markets) -> State:
    first = world.study.first
    snapshot, _ = world.forecast("dam", first, 1, markets.dam.times(first)[0])
    everyone = np.ones((world.system.count("baas"), 2, 1), dtype=bool)
    return State(Units.initial(snapshot.case, first), Passes(first - PER_QUARTER, everyone))
