"""Check that the names in a system refer to something, and that its network is in one piece."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rtmsim.arrays import Array
from rtmsim.errors import InputError, did_you_mean
from rtmsim.inputs.document import Document, KeyPath
from rtmsim.inputs.schema import PowerSystem
from rtmsim.inputs.system import System

_REFERS_TO = {
    "buses": {"baa": "baas"},
    "branches": {"from_bus": "buses", "to_bus": "buses"},
    "dc_lines": {"from_bus": "buses", "to_bus": "buses"},
    "flowgates": {"branches": "branches"},
    "nomograms": {"branches": "branches", "resources": "resources"},
    "contingencies": {"branches": "branches"},
    "transfers": {"from_baa": "baas", "to_baa": "baas"},
    "intertie_limits": {"resources": "resources", "transfers": "transfers"},
    "reserve_regions": {"buses": "buses", "baas": "baas"},
    "resources": {"bus": "buses"},
}


def build_system(spec: PowerSystem, document: Document) -> System:
    problems = [document.problem(path, cause) for path, cause in _bad_names(spec)]
    if problems:
        raise InputError(*problems)
    system = System(spec)
    stray = cut_off_buses(system, system.each("in_service", "branches") > 0)
    if stray:
        cause = f"an island: no path of branches leads from {', '.join(stray[:10])} to the rest of the network"
        raise document.error(("buses", stray[0]), cause)
    return system


def cut_off_buses(system: System, in_service: Array) -> list[str]:
    """The buses outside the largest connected part of the network."""
    start, end = (ends[in_service] for ends in system.ends("branches"))
    buses = system.count("buses")
    _, island = connected_components(coo_array((np.ones(len(start)), (start, end)), (buses, buses)), directed=False)
    return [system.names["buses"][bus] for bus in np.flatnonzero(island != np.bincount(island).argmax())]


def _bad_names(spec: PowerSystem) -> Iterator[tuple[KeyPath, str]]:
    for table, keys in _REFERS_TO.items():
        for name, row in getattr(spec, table).items():
            for key, target in keys.items():
                value, known = getattr(row, key), getattr(spec, target)
                listed = [value] if isinstance(value, str) else list(value)
                for other in listed:
                    if other not in known:
                        yield (table, name, key), f"'{other}' is not among the {target}{did_you_mean(other, known)}"
                if len(set(listed)) < len(listed):
                    yield (table, name, key), "lists a name twice"
            ends = [getattr(row, key) for key in keys if key.startswith(("from_", "to_"))]
            if ends and ends[0] == ends[1]:
                yield (table, name), f"joins '{ends[0]}' to itself"
    for name in spec.baas.keys() - {bus.baa for bus in spec.buses.values()}:
        yield ("baas", name), "has no bus"
    for name in spec.dc_lines.keys() & spec.branches.keys():
        yield ("dc_lines", name), "has the name of a branch"
    lap_area: dict[str, str] = {}
    for name, bus in spec.buses.items():
        if lap_area.setdefault(bus.lap or bus.baa, bus.baa) != bus.baa:
            yield ("buses", name, "lap"), f"LAP '{bus.lap or bus.baa}' spans two areas"
