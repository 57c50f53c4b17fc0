"""The guards on the reactive data of a folder in the RTS-GMLC format."""

import shutil

import pandas as pd
import pytest

from rtmsim.errors import InputError
from rtmsim.inputs.importers.rts_gmlc import import_rts_gmlc, packaged_folder


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("V Setpoint p.u.", "1.01", "another unit holds this bus at 1.0468"),
        ("Bus ID", "9", "'9' is not among the buses"),
    ],
)
def test_bad_reactive_data_is_refused(column, value, message, tmp_path):
    folder = shutil.copytree(packaged_folder(), tmp_path / "SourceData")
    shutil.copytree(packaged_folder().parent / "timeseries_data_files/Load", tmp_path / "timeseries_data_files/Load")
    units = pd.read_csv(folder / "gen.csv", dtype=str)
    units.loc[1, column] = value
    units.to_csv(folder / "gen.csv", index=False)
    with pytest.raises(InputError, match=f"gen.csv:3: {column}: {message}"):
        import_rts_gmlc(folder)
