"""Every season on both RTS-GMLC scenarios: no run may fail, and the audit must be clean.

Give sweep files to soak only those. What an earlier call finished is not simulated again.
"""

import sys
from pathlib import Path

import polars as pl
from harness import OUTPUTS, ROOT, verdict

import rtmsim

SWEEPS = (ROOT / "configs" / "legacy-against-nodal.yaml", ROOT / "benchmarks" / "western-seasons.yaml")


def soak(sweep: Path) -> None:
    members = rtmsim.run_sweep(sweep, OUTPUTS / sweep.stem, resume=True)
    print(sweep.name)
    verdict("Failed members", int((members["status"] != "finished").sum()), most=0)
    days: dict[str, list[float]] = {}
    violations = 0
    for member in members.loc[members["status"] == "finished", "member"]:
        results = rtmsim.open_results(OUTPUTS / sweep.stem / "members" / member)
        violations += len(rtmsim.audit(results.folder))
        by_day = results.scan("timings").group_by(pl.col("run").dt.date()).agg(pl.sum("total_seconds")).collect()
        days.setdefault(results.manifest["frp"]["method"], []).extend(by_day["total_seconds"])
    verdict("Violations", violations, most=0)
    for method, seconds in days.items():
        median, slowest = pl.DataFrame({"s": seconds}).select(median=pl.median("s"), slowest=pl.max("s")).row(0)
        verdict(
            f"{method}: slowest of {len(seconds)} days against the median of {median:.1f} s", slowest / median, most=4
        )


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]) if sys.argv[1:] else SWEEPS:
        soak(file)
