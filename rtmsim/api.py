"""The public functions. Each imports what it needs when it is called, so that `rtmsim --help` is quick."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from rtmsim.progress import doing

if TYPE_CHECKING:
    import pandas as pd

    from rtmsim.results.reader import Results, Stored

Where = str | Path
# Dotted config keys with their values, as `--set` gives them.
Settings = Mapping[str, Any] | None
# Is given the share of the work that is done.
Progress = Callable[[float], None]


def _quiet(*_: Any) -> None:
    pass


def output_folder(file: Where, out: Where | None) -> Path:
    return Path("outputs", Path(file).stem) if out is None else Path(out)


def _stored(folder: Where) -> Stored:
    from rtmsim.results.reader import Stored

    return Stored(open_results(folder))


def simulate(
    config: Where,
    out: Where | None = None,
    *,
    settings: Settings = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    allow_plugins: bool = False,
    progress: Progress = _quiet,
) -> Results:
    """Runs a study into `out`, by default `outputs/<config name>`, and returns its results.

    A config with plugins is refused unless `allow_plugins` is true, since they are code.
    """
    began = perf_counter()
    doing("reading the inputs")
    from rtmsim.inputs.config_files import config_document, study_of
    from rtmsim.simulation.recording.folder import config_to_resume
    from rtmsim.simulation.runner import run_study

    document, folder = config_document(Path(config), settings), output_folder(config, out)
    study = study_of(config_to_resume(document, folder) if resume else document)
    results = run_study(
        study, folder, resume=resume, overwrite=overwrite, allow_plugins=allow_plugins, progress=progress, began=began
    )
    if report:
        write_report(folder)
    return results


def open_results(folder: Where) -> Results:
    """Returns the results of a study, finished or not."""
    from rtmsim.results.reader import Results

    return Results(Path(folder))


def clear(case: Where) -> dict[str, Any]:
    """Clears one market run to proven optimality, and returns what `rtmsim clear --json` prints."""
    from rtmsim.inputs.case_files import read_case
    from rtmsim.market.standalone import clear_alone

    return clear_alone(read_case(Path(case))).tree()


def export_lp(case: Where, path: Where) -> None:
    """Writes a case's program as an LP file, which must not exist yet."""
    from rtmsim.inputs.case_files import read_case
    from rtmsim.market.lp_file import write_lp

    write_lp(read_case(Path(case)), Path(path))


def extract(folder: Where, market: str, at: datetime | str, *, free: bool = False) -> str:
    """Returns the run that was binding at a time, as the YAML of a case. `free` leaves its commitment open."""
    from rtmsim.simulation.extraction import extracted

    return extracted(_stored(folder), market, at, free=free)


def audit(folder: Where, *, progress: Progress = _quiet) -> pd.DataFrame:
    """Rechecks stored results, and returns one row for each violation."""
    from rtmsim.audit.violations import violations

    return violations(_stored(folder), progress).to_pandas()


def settle(folder: Where, out: Where, *, settings: Settings = None) -> Results:
    """Settles the results again under other `settlement.` settings, into a new folder, and returns them."""
    from rtmsim.settlement.resettle import resettle

    return resettle(_stored(folder), Path(out), settings or {})


def statement(folder: Where, party: str | None = None, *, out: Where | None = None) -> pd.DataFrame:
    """Returns revenue by charge, cost and margin, of one party or of each. `out` is a new .csv or .xlsx file."""
    from rtmsim.settlement.statement import statement_of

    return statement_of(_stored(folder), party, None if out is None else Path(out)).to_pandas()


def score_requirements(config: Where, *, settings: Settings = None, progress: Progress = _quiet) -> pd.DataFrame:
    """Returns each requirement method's scores out of sample, over the config's period. No market is cleared."""
    from rtmsim.inputs.config_files import read_study_to_score
    from rtmsim.simulation.scoring import score

    return score(read_study_to_score(Path(config), settings), progress)


def write_report(folder: Where) -> Path:
    """Writes `report.html` into the folder of a study or of a sweep, and returns its path."""
    from rtmsim.report import report_folder

    return report_folder(Path(folder))


def compare(folders: Sequence[Where], out: Where = "comparison.html", *, overwrite: bool = False) -> Path:
    """Writes a page that sets studies side by side, with their differences from the first."""
    from rtmsim.report.comparison import write_comparison

    return write_comparison([_stored(folder) for folder in folders], Path(out), overwrite)


def explain(folder: Where, market: str, at: datetime | str, bus: str | None = None) -> str:
    """Returns a text that says why a binding price was what it was."""
    from rtmsim.report.explanation import explanation

    return explanation(_stored(folder), market, at, bus)


def run_sweep(
    sweep: Where,
    out: Where | None = None,
    *,
    resume: bool = False,
    dry_run: bool = False,
    allow_plugins: bool = False,
    progress: Callable[[int, int], None] = _quiet,
) -> pd.DataFrame:
    """Runs every member, and returns a row for each. `progress` is given how many have ended, and of how many."""
    from rtmsim.sweep.driver import sweep_file

    return sweep_file(Path(sweep), output_folder(sweep, out), resume, dry_run, allow_plugins, progress).to_pandas()


def check(file: Where) -> str:
    """Validates a config, scenario, case or sweep, and returns a summary of it."""
    from rtmsim.checking import check_file

    return check_file(Path(file))


def json_schema(kind: str) -> dict[str, Any]:
    """Returns the JSON Schema of a config, scenario, case or sweep."""
    from rtmsim.inputs.json_schemas import schema_of

    return schema_of(kind)


def init(folder: Where) -> None:
    """Copies the bundled `configs/` and `scenarios/` to a folder."""
    from rtmsim.inputs.bundle import copy_bundle

    copy_bundle(Path(folder))
