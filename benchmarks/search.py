"""How far FMM's and STUC's search is from the proven optimum, in the runs of finished studies.

python benchmarks/search.py outputs/rts-gmlc
"""

from argparse import ArgumentParser
from pathlib import Path

import pandas as pd
import yaml

import rtmsim
from rtmsim.inputs.case_files import parse_case
from rtmsim.market.clear import clear_case
from rtmsim.system.document import Document


def excesses(folder: Path) -> pd.DataFrame:
    """Returns each run's objective as a share above that of the same run, extracted and solved to optimality."""
    runs = rtmsim.open_results(folder).table("runs").query("market in ('stuc', 'fmm')")
    best = []
    for market, start in zip(runs["market"], runs["run"], strict=True):
        text = rtmsim.extract(folder, market, start.to_pydatetime(), free=True)
        best.append(clear_case(parse_case(Document(yaml.safe_load(text))))[0].objective)
    return runs[["market", "run", "gap"]].assign(excess=runs["objective"] / best - 1)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+", type=Path)
    found = pd.concat(map(excesses, parser.parse_args().results))
    print(found.groupby("market", observed=True)[["gap", "excess"]].agg(["size", "mean", "min", "max"]).to_string())
