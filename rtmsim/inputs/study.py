"""A config with its scenario: everything that a simulation starts from."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from rtmsim.errors import InputError, did_you_mean
from rtmsim.inputs.calendar import PER_HOUR
from rtmsim.inputs.config import Config, Period
from rtmsim.inputs.document import Document, KeyPath
from rtmsim.inputs.fields import SeriesRef
from rtmsim.inputs.importers.imported import Imported
from rtmsim.inputs.layers import assemble, overlay, scenario_file
from rtmsim.inputs.scenario import Scenario
from rtmsim.inputs.yaml_files import parse_yaml, read_yaml

_FILE_KEYS: tuple[KeyPath, ...] = (("scenario",), ("forecast", "table"), ("day_ahead", "schedules"))


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts, with each value read as YAML."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as frp.method=legacy")
        settings[key.strip()] = parse_yaml(value, f"--set {key}")[0]
    return settings


def config_document(path: Path, settings: Mapping[str, Any] | None = None) -> Document:
    """A config over those it extends, under dotted `settings`, with its file names made absolute."""
    document = _extended(path, ())
    for key, value in (settings or {}).items():
        *parents, last = key.split(".")
        layer = Document({last: value}, {(last,): f"--set {key}"}).under(*parents)
        document = with_layer(document, layer, Path.cwd())
    return document


def with_layer(config: Document, layer: Document, folder: Path) -> Document:
    """A config under more settings, whose file names are relative to `folder`."""
    return _over(config, _located(layer, folder))


def _extended(path: Path, above: tuple[Path, ...]) -> Document:
    if path.resolve() in above:
        raise InputError(f"{path}: extends itself")
    document = _located(read_yaml(path), path.parent)
    if not isinstance(parent := document.data.get("extend"), str):
        return document
    del document.data["extend"]
    return _over(_extended(path.parent / parent, (*above, path.resolve())), document)


def _over(base: Document, top: Document) -> Document:
    # A null among the overrides must reach the scenario, to remove a key there.
    return base.overlaid(top, keep_nulls_under="overrides")


def _located(document: Document, folder: Path) -> Document:
    for *parents, key in _FILE_KEYS:
        holder: Any = document.data
        for parent in parents:
            holder = holder.get(parent) if isinstance(holder, dict) else None
        if isinstance(holder, dict) and isinstance(holder.get(key), str | Path):
            holder[key] = str((folder / holder[key]).resolve())
    return document


def read_study(path: Path, settings: Mapping[str, Any] | None = None) -> "Study":
    return Study(config_document(path, settings))


def load_scenario(document: Document, config: Config, read: Callable[[Path], Imported] = assemble) -> Scenario:
    assembled = read(Path(config.scenario))
    if config.overrides:
        assembled = overlay(assembled, document.branch("overrides"), scenario_file(Path(config.scenario)).parent)
    return Scenario(assembled, config.requirements.curve_steps)


class Study:
    """`first` is the first step that is simulated, and `end` the one after the last."""

    def __init__(self, document: Document, load: Callable[[Document, Config], Scenario] = load_scenario) -> None:
        self.document = document
        config, faults = document.tried(Config)
        if config is None:
            # What is sound in the config still leads to its scenario, and to the faults there.
            sound = {key: value for key, value in document.data.items() if all(at[:1] != (key,) for at, _ in faults)}
            config, _ = Document({"start": "2000-01-01"} | sound).tried(Config)
        if config and not Path(config.scenario).exists():
            faults.append((("scenario",), f"{config.scenario} does not exist"))
            config = None
        if config is None:
            raise InputError(*document.problems(faults))
        try:
            self.config, self.scenario = config, load(document, config)
        except InputError as error:
            raise InputError(*document.problems(faults), *error.problems) from None
        self.system, self.calendar = self.scenario.system, self.scenario.calendar
        constant = self.scenario.template.constant
        constant.method, constant.split = config.frp.method or constant.method, config.frp.split or constant.split
        constant.rolling, constant.network = True, config.network
        unread = {path[:1] for path, _ in faults}
        if faults := faults + [fault for fault in self._bad_references() if fault[0][:1] not in unread]:
            problems = document.problems(faults)
            try:
                self.scenario.check_values(*(self.scenario.span() or (0, 1)))
            except InputError as error:
                problems += error.problems
            raise InputError(*problems)
        self.first = self._step(config.start, "start")
        if config.hours:
            self.end = self.first + config.hours * PER_HOUR
        else:
            local = self.calendar.moment(self.first)
            self.end = self.calendar.at(local.date() + timedelta(config.days), local.time())
        if self.first % PER_HOUR != self.calendar.at(self.calendar.day(self.first)) % PER_HOUR:
            raise document.error(("start",), f"a study starts on the hour in {self.calendar.timezone}")

    def period(self, period: Period, *path: str | int) -> tuple[int, int]:
        first = self._step(period.start, *path, "start")
        return first, first + round(period.hours * PER_HOUR)

    def input_hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that was read, by its last two path parts so that a study can move."""
        extra = (
            self.config.forecast.table if self.config.forecast.model == "table" else None,
            self.config.day_ahead.schedules,
        )
        hashes: dict[str, str] = {}
        for path in dict.fromkeys(Path(str(file)).resolve() for file in (*self.scenario.files, *filter(None, extra))):
            name = "/".join(path.parts[-2:])
            with path.open("rb") as file:
                hashes[f"{name} ({len(hashes)})" if name in hashes else name] = hashlib.file_digest(
                    file, "sha256"
                ).hexdigest()
        return hashes

    def fixed_requirements(self) -> Iterator[tuple[KeyPath, Any]]:
        for market in ("fmm", "rtd"):
            fixed = getattr(self.config.requirements.fixed, market)
            for path, sizes in (((), fixed), *((("baas", name), own) for name, own in fixed.baas.items())):
                for direction in ("up", "down"):
                    yield ("requirements", "fixed", market, *path, direction), getattr(sizes, direction)

    def _step(self, moment: datetime, *path: str | int) -> int:
        try:
            return self.calendar.step(moment)
        except ValueError as error:
            raise self.document.error(path, str(error)) from None

    def _bad_references(self) -> Iterator[tuple[KeyPath, str]]:
        config, names = self.config, self.system.names
        named: list[tuple[KeyPath, str | None, str]] = []
        for n, failure in enumerate(config.sufficiency.failures):
            named.append((("sufficiency", "failures", n, "baa"), failure.baa, "baas"))
        for n, event in enumerate(config.outages.events):
            named.append((("outages", "events", n, "resource"), event.resource, "resources"))
            named.append((("outages", "events", n, "branch"), event.branch, "branches"))
        for path, value in self.fixed_requirements():
            if "baas" in path and path[-1] == "up":
                named.append((path[:-1], str(path[-2]), "baas"))
            if isinstance(value, tuple) or (isinstance(value, float) and value < 0):
                yield path, "expected a number of MW, not negative, or a series"
            elif isinstance(value, SeriesRef) and (cause := self.scenario.unknown_series(value)):
                yield path, cause
        for path, name, table in named:
            if name is not None and name not in names[table]:
                yield path, f"'{name}' is not among the {table}{did_you_mean(name, names[table])}"
        stated = any(
            {"up_requirement", "down_requirement"} & row.model_fields_set
            for row in (self.system.spec.frp, *self.system.rows("baas"))
        )
        if stated and config.requirements.method != "fixed":
            yield ("requirements", "method"), "the scenario states requirements, which only the method 'fixed' uses"
