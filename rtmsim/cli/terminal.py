"""The tables that the commands print. Names are never read as markup."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from rtmsim.system.stages import SETTLED

# A table takes only the width that it needs. In a log, a name or number that was folded could not be searched for.
_WIDTH_IN_A_FILE = 10_000
_RAMP_ROWS = (
    ("Requirement, MW", "requirement_mw"),
    ("Awarded, MW", "awarded_mw"),
    ("  undeliverable in its own scenario, MW", "scenario_stranded_mw"),
    ("Price, $/MWh", "ramp_price"),
    ("Sampled errors within the requirement", "coverage"),
    ("Realised errors within it", "realised_coverage"),
    ("Chance that the awards fall short", "shortfall_probability"),
    ("  95% interval", "shortfall_probability"),
    ("Expected shortfall, MW", "shortfall_mw"),
    ("  beyond the requirement", "beyond_requirement_mw"),
    ("  not procured", "not_procured_mw"),
    ("  stranded", "stranded_mw"),
    ("Chance that all capability falls short", "capability_shortfall_probability"),
)
_BINDING_ROWS = (
    ("Shortfall that goes without network limits, MW", "network_shortfall_mw"),
    ("  without transfer limits", "transfer_shortfall_mw"),
    ("  with firm wind and solar awards", "availability_shortfall_mw"),
    ("  if batteries have the charge", "charge_shortfall_mw"),
    ("Errors within the requirement of all areas", "yardstick_coverage"),
    ("  share of those not met", "yardstick_shortfall_probability"),
)
_ADVISORY = ("awarded_mw", "scenario_stranded_mw", "shortfall_probability", "shortfall_mw", "stranded_mw")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:z,.2f}"
    return "" if value is None else str(value)


def _table(title: str, headers: Iterable[str], rows: Iterable[Iterable[Any]], left: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for n, header in enumerate(headers):
        table.add_column(header, justify="left" if n < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    print(f"\n{title}")
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _WIDTH_IN_A_FILE).print(
        table
    )


def show_frame(frame: Any, title: str, most_rows: int | None = 50) -> None:
    """Prints the first `most_rows` of a pandas table, or all with None."""
    numeric = [kind.kind in "fi" for kind in frame.dtypes]
    left = numeric.index(True) if any(numeric) else len(numeric)
    _table(title, map(str, frame.columns), frame.iloc[:most_rows].itertuples(index=False), left)
    if most_rows is not None and len(frame) > most_rows:
        print(f"... and {len(frame) - most_rows:,} more")


def show_clearing(tree: dict[str, Any]) -> None:
    """Prints the tables of `rtmsim clear`, without the fields that are zero throughout."""
    print(f"Objective: ${tree['objective']:z,.2f}")
    for name, rows in tree.items():
        if isinstance(rows, dict) and rows:
            shown = [
                (row, key, *values)
                for row, fields in rows.items()
                for key, values in fields.items()
                if any(values) or key in ("energy", "lmp")
            ]
            if shown:
                _table(name, ["name", "field", *map(str, range(1, len(shown[0]) - 1))], shown, left=2)
        elif isinstance(rows, list) and rows:
            _table(name, rows[0], ((row | {"interval": row["interval"] + 1}).values() for row in rows), left=2)


def _figure(statistics: dict[str, Any], label: str, name: str) -> str:
    if (found := statistics.get(name)) is None:
        return ""
    if "interval" in label:
        return "" if found["low"] is None else f"{found['low']:.1%} to {found['high']:.1%}"
    return f"{found['value']:.1%}" if name.endswith(("coverage", "probability", "share")) else _cell(found["value"])


def _show_ramp(statistics: dict[str, Any]) -> None:
    """Prints the deployment test of the awards that are paid, then that of FMM's first advisory interval."""
    sides = {f"{m.upper()} {d}": statistics.get(m, {}).get(d, {}) for m in ("fmm", "rtd") for d in ("up", "down")}

    def show(title: str, rows: Iterable[tuple[str, str]], columns: dict[str, Any], prefix: str = "") -> None:
        cells = [
            (label, *(_figure(own, label, prefix + name if prefix + name in own else name) for own in columns.values()))
            for label, name in rows
        ]
        _table(title, ["", *columns], cells)

    if "binding_awarded_mw" not in sides["FMM up"]:
        show("Flexible ramp in the first advisory interval, mean per interval", _RAMP_ROWS, sides)
        return
    show("Flexible ramp that is paid, mean per interval", (*_RAMP_ROWS, *_BINDING_ROWS), sides, "binding_")
    advisory = [(label, name) for label, name in _RAMP_ROWS if name in _ADVISORY and "interval" not in label]
    show("FMM's first advisory interval", advisory, {side: own for side, own in sides.items() if "FMM" in side})


def _warn(warnings: list[str]) -> None:
    for text in warnings:
        print(f"Warning: {text}\n")


def show_summary(results: Any, *, full: bool = True) -> None:
    """Prints a finished study's warnings and main figures, and with `full` its tables of statistics."""
    from rtmsim.results.headlines import headlines
    from rtmsim.results.health import study_warnings
    from rtmsim.results.reader import Stored
    from rtmsim.results.summary import full_summary

    summary = full_summary(results)
    _warn(study_warnings(Stored(results)))
    print(*headlines(results), sep="\n")
    seconds = summary["seconds"]
    if full:
        _show_energy(summary)
        _show_ramp(summary["statistics"])
        print(f"\nTook {seconds['total']:.1f} s. The solver used {seconds['solver']:.1f} s of a processor.")
    else:
        print(f"Took {seconds['total']:.1f} s. For more figures, run it again with --resume --full.")
    print(f"Results are in {results.folder}; open report.html there.")


def _show_energy(summary: dict[str, Any]) -> None:
    markets, statistics = SETTLED, summary["statistics"]
    rows = [
        (label, *(_figure(statistics.get(m, {}), label, name) for m in markets))
        for label, name in (("Mean LMP, $/MWh", "lmp"), ("Intervals with a price spike", "price_spike_share"))
    ]
    relaxed = summary["relaxed_intervals"]
    for constraint in sorted({name for counts in relaxed.values() for name in counts}):
        rows.append((f"Intervals with {constraint} relaxed", *(str(relaxed[m].get(constraint, 0)) for m in markets)))
    _table("Energy", ["", *map(str.upper, markets)], rows)


def show_charges(results: Any) -> None:
    """Prints the ledger's total of each charge."""
    _table(f"Settled into {results.folder}", ["charge", "paid, $"], results.summary["charges"].items())


def show_scores(scores: Any) -> None:
    """Prints the out-of-sample scores of the requirement methods."""
    percent = {
        column: (100 * scores[column]).map("{:.1f}%".format).replace("nan%", "")
        for column in scores
        if column.startswith("coverage")
    }
    show_frame(scores.assign(**percent), "Out of sample; requirements and pinball loss in MW")


def show_members(members: Any, folder: Path, *, everything: bool) -> None:
    """Prints a sweep's warnings, then its members. Their parameters are the columns before `status`."""
    from rtmsim.results.health import sweep_warnings
    from rtmsim.results.reader import MEMBERS

    _warn(sweep_warnings(members.to_dict("records"), folder / MEMBERS))
    totals = ("production_cost", "unserved_mwh", "metered_shortage_mwh", "worst_metered_shortage_mw", "leaned_mwh")
    wanted = [*members.columns[: members.columns.get_loc("status") + 1], *totals]
    if "placebo" in members:
        members = members.assign(placebo=members["placebo"].map("{:.0f}".format, na_action="ignore"))
    show_frame(members[[c for c in wanted if c in members]], f"{len(members):,} members", None if everything else 50)
    for member, error in (
        members.loc[members["status"] == "failed", [members.columns[0], "error"]].values if "error" in members else ()
    ):
        print(f"Member {member} failed: {error}", file=sys.stderr)
