"""Warnings that conformance or a plugin has changed what a study's figures mean."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rtmsim.results.reader import MANIFEST, read_manifest
from rtmsim.system.schemas.conformance import conformed_markets


def caveats(config: dict[str, Any]) -> Iterator[str]:
    """Yields a warning for each setting in a stored config under which a headline figure is easily misread."""
    markets = conformed_markets(config)
    if markets & {"fmm", "rtd"}:
        yield (
            "The deployment test starts from schedules that include conformance, and gives it no credit as ramp. "
            "Judge conformance by RTD's shortages and prices."
        )
    if "rtd" in markets:
        yield (
            "RTD dispatches for conformance that nobody consumes. Unserved demand includes it, and what regulation "
            "does not take back is area control error, for which production cost is not corrected."
        )
    if plugins := config.get("plugins"):
        names = ", ".join(Path(entry["use"]).name for entry in plugins)
        yield (
            f"Plugins took part: {names}. Where one bids, production cost is at its bids and not the scenario's. "
            "Where one makes a unit deviate, production cost is not corrected for the area control error."
        )


def sweep_caveats(members: list[Path]) -> list[str]:
    """Returns the warnings of a sweep's finished members, from their folders, each once."""
    found: dict[str, list[str]] = {}
    for folder in members:
        if (folder / MANIFEST).is_file():
            for text in caveats(read_manifest(folder)["config"]):
                found.setdefault(text, []).append(folder.name)
    return [f"In {len(names):,} of {len(members):,} members, such as {names[0]}: {t}" for t, names in found.items()]
