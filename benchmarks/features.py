"""What samples, contingencies and the AC network add to the time of one RTS-GMLC day, and whether it repeats."""

from harness import RTS_GMLC, THE_DAY, simulate, verdict

import rtmsim
from rtmsim.results.tables import DERIVED_TABLES, TABLES


def main() -> None:
    plain = simulate("day", RTS_GMLC, *THE_DAY)
    bare = simulate("no-samples", RTS_GMLC, *THE_DAY, "deployment_test.samples=0")
    secure = simulate("contingencies", RTS_GMLC, *THE_DAY, "overrides.contingencies=all")
    on_ac = simulate("ac", RTS_GMLC, *THE_DAY, "network.model=ac")
    again = simulate("day-again", RTS_GMLC, *THE_DAY)
    seconds = (plain.seconds + again.seconds) / 2
    verdict("100 samples against none", seconds / bare.seconds, most=1.2)
    verdict("All single contingencies against none", secure.seconds / seconds, most=2)
    verdict("AC against DC", on_ac.seconds / seconds, most=2.5)
    tables = [name for name in (*TABLES, *DERIVED_TABLES) if name != "timings"]
    verdict("Tables that differ when repeated", sum(not plain.table(t).equals(again.table(t)) for t in tables), most=0)
    verdict("Violations", sum(len(rtmsim.audit(run.folder)) for run in (plain, secure, on_ac)), most=0)


if __name__ == "__main__":
    main()
