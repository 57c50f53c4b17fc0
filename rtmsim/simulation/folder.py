"""A study's output folder: its manifest, and whether a run may start afresh there or go on."""

import shutil
from collections.abc import Iterator
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rtmsim.errors import InputError
from rtmsim.inputs.study import Study
from rtmsim.results.files import LOCK, UNFINISHED, write_json
from rtmsim.results.reader import MANIFEST, SUMMARY, SYSTEM, read_manifest
from rtmsim.results.tables import DERIVED_TABLES, FORMAT_VERSION, TABLES

CHECKPOINTS = "checkpoints"
_DERIVED = (SUMMARY, "report.html", *DERIVED_TABLES)
_PACKAGES = ("rtmsim", "highspy", "pyomo", "simpy", "numpy", "scipy", "polars")
# Files are compared by what they hold, so a study may move. The length may grow.
_MAY_DIFFER = ("scenario", "forecast.table", "day_ahead.schedules", "days", "hours")


class Folder:
    def __init__(self, path: Path, study: Study) -> None:
        self.path, self.study = path, study
        self.manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "kind": "study",
            "timezone": study.calendar.timezone,
            "start": self._time(study.first),
            "end": self._time(study.end),
            "frp": {"method": study.scenario.template.constant.method, "split": study.scenario.template.constant.split},
            "config": study.config.model_dump(mode="json"),
            "input_hashes": study.input_hashes(),
            "versions": {package: version(package) for package in _PACKAGES},
        }

    def check(self, *, resume: bool, overwrite: bool) -> None:
        """Raises unless the study may write here. Changes nothing."""
        if resume and overwrite:
            raise InputError("--resume keeps earlier results and --overwrite removes them; give one or the other")
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: is a file; results need a folder")
        if not any(e.name != LOCK and not e.name.startswith(UNFINISHED) for e in self.path.glob("*")):
            return
        if not (self.path / MANIFEST).exists():
            raise InputError(f"{self.path}: is not empty and holds no results of rtmsim; choose another folder")
        earlier = read_manifest(self.path)
        if not resume and not overwrite:
            raise InputError(f"{self.path}: already holds results; give --resume, --overwrite, or another --out")
        if resume and (differences := list(self._differences(earlier))):
            raise InputError(*(f"{self.path}: cannot resume: {difference}" for difference in differences))

    def is_finished(self) -> bool:
        earlier = read_manifest(self.path) if (self.path / MANIFEST).exists() else None
        return bool(earlier and earlier["progress"]["finished"] and earlier["end"] == self.manifest["end"])

    def write_manifest(self, reached: int, parts: int, *, finished: bool = False) -> None:
        progress = {"finished": finished, "reached": self._time(reached), "parts": parts}
        write_json(self.path / MANIFEST, self.manifest | {"progress": progress})

    def empty(self) -> None:
        """Removes only what rtmsim wrote. The checkpoints go first, so that no other config can go on from them."""
        self._remove(CHECKPOINTS)
        self.write_manifest(self.study.first, 0)
        self._remove(SYSTEM, *TABLES, *_DERIVED)
        (self.path / CHECKPOINTS).mkdir()

    def reopen(self, reached: int, parts: int) -> None:
        self.write_manifest(reached, parts)
        self._remove(*_DERIVED)

    def _remove(self, *names: str) -> None:
        for entry in (self.path / name for name in names):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink(missing_ok=True)

    def _time(self, step: int) -> str:
        return self.study.calendar.moment(step).isoformat()

    def _differences(self, earlier: dict[str, Any]) -> Iterator[str]:
        was, now = dict(_flat(earlier["config"])), dict(_flat(self.manifest["config"]))
        for key in sorted(was.keys() | now.keys()):
            # A key that a later release added is absent from the stored config, and has its default.
            added = key not in was and not _is_stated(self.study.document.data, key)
            moved = key in _MAY_DIFFER and (key in ("days", "hours") or bool(was.get(key)) == bool(now.get(key)))
            if was.get(key) != now.get(key) and not added and not moved:
                yield f"{key} was {was.get(key)!r}, and is now {now.get(key)!r}"
        hashes = self.manifest["input_hashes"]
        if sorted(hashes.values()) != sorted(earlier["input_hashes"].values()):
            changed = [name for name, digest in hashes.items() if digest not in earlier["input_hashes"].values()]
            yield f"these inputs have changed: {', '.join(changed or earlier['input_hashes'].keys() - hashes.keys())}"
        if self.study.calendar.step(datetime.fromisoformat(earlier["end"])) > self.study.end:
            yield f"the study ran to {earlier['end']}, and cannot be made shorter"


def _flat(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_stated(data: dict[str, Any], key: str) -> bool:
    return any(stated == key for stated, _ in _flat(data))
