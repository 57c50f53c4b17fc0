"""The report of a sweep."""

from pathlib import Path

import polars as pl
from polars import col

from rtmsim.errors import InputError
from rtmsim.report.contrasts import contrast_sections, from_table
from rtmsim.report.metrics import FAMILIES, by_side
from rtmsim.report.page import Block, Note, Page, Section, Table
from rtmsim.report.wording import counted, listed
from rtmsim.results.reader import read_manifest

_OF_MEMBERS = {
    "Production cost": FAMILIES["Money"][0],
    "Unserved": FAMILIES["Energy"][0],
    "Undeliverable\nRTD up": by_side("scenario_stranded_share")[0],
    "Errors not met\nRTD up": by_side("shortfall_probability")[0],
}


def sweep_page(folder: Path) -> Page:
    version = read_manifest(folder, "sweep")["versions"]["rtmsim"]
    members, differences = (_read(folder / f"{name}.parquet") for name in ("summary", "differences"))
    counts = [f"{count:,} {status}" for status, count in members["status"].value_counts().sort("status").iter_rows()]
    caveats: list[Block] = []
    if (members["status"] != "finished").any():
        caveats.append(f"This sweep is incomplete: {listed(counts)}. Only pairs of finished members are compared.")
    if len(differences):
        pairs = differences.filter(metric="production_cost")["pairs"].sort()
        span = counted(pairs[-1], "independent pair")
        caveats.append(
            "Each design is set against the first, in members with the same start and seed. Members that meet the same "
            f"weather count once, which leaves {f'{pairs[0]} to ' * (pairs[0] != pairs[-1])}{span} for a design. "
            + ("An interval needs at least two: add starts whose periods do not overlap. " if pairs[0] < 2 else "")
            + "Figures are means over the pairs."
        )
        sections = contrast_sections(differences["baseline"][0], from_table(differences), caveats)
    else:
        why = "No finished member of another design has the start and seed of a finished member of the first."
        sections = [Section("Summary", "There are no designs to compare", [*caveats, why])]
    subtitle = f"{counted(len(members), 'member')}: {listed(counts)} · rtmsim {version}"
    return Page(f"Flexible ramp sweep: {folder.resolve().name}", subtitle, [*sections, _members(members)])


def _read(path: Path) -> pl.DataFrame:
    try:
        return pl.read_parquet(path, glob=False)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{path}: missing or damaged; run the sweep with --resume to write it again") from None


def _members(members: pl.DataFrame) -> Section:
    """Parameters stand before `status`."""
    texts = members.columns[: members.columns.index("status") + 1]
    rows = [
        [
            *("" if row[key] is None else str(row[key]) for key in texts),
            *(metric.shown(row.get(metric.key, row.get(f"{metric.key}.value"))) for metric in _OF_MEMBERS.values()),
        ]
        for row in members.iter_rows(named=True)
    ]
    blocks: list[Block] = [
        Table([*texts, *_OF_MEMBERS], rows, len(texts)),
        Note(
            "summary.parquet and differences.parquet hold every figure. For one member: rtmsim report DIR/members/NAME"
        ),
    ]
    if failed := members.filter(col("status") == "failed").select("member", "error").rows():
        blocks.append(Table(("Failed member", "Error"), failed, 2, 20))
    return Section("Members", "Members", blocks)
