"""Runs in Prescient's environment, and stops after a dozen dispatches."""

import json
import shutil
import sys
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from types import ModuleType
from typing import Any

DISPATCHES = 12


def usable_copy(source: Path) -> Path:
    """The data's pointers spell the folder `Hydro` in capitals."""
    copy = Path(shutil.copytree(source.parent, "data"))
    (copy / "timeseries_data_files" / "HYDRO").symlink_to("Hydro")
    return copy / source.name


def main() -> None:
    data, began, ends = usable_copy(Path(sys.argv[1])), perf_counter(), []
    from prescient.simulator import Prescient

    def note_dispatch(*_: Any) -> None:
        ends.append(perf_counter() - began)
        if len(ends) == DISPATCHES:
            Path("times.json").write_text(json.dumps({"version": version("gridx-prescient"), "dispatch_ends": ends}))
            sys.exit()

    plugin = ModuleType("timer")
    vars(plugin).update(
        get_configuration=lambda _: None,
        register_plugins=lambda context, *_: context.register_after_operations_callback(note_dispatch),
    )
    Prescient().simulate(
        data_path=str(data.resolve()),
        input_format="rts-gmlc",
        output_directory="results",
        start_date="07-10-2020",
        num_days=1,
        simulate_out_of_sample=True,
        run_sced_with_persistent_forecast_errors=True,
        compute_market_settlements=True,
        ruc_horizon=36,
        ruc_mipgap=0.01,
        sced_horizon=13,
        sced_frequency_minutes=5,
        deterministic_ruc_solver="cbc",
        sced_solver="cbc",
        plugin={"timer": {"module": plugin}},
    )


main()
