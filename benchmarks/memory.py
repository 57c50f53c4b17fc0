"""Peak memory of twenty RTS-GMLC days against two."""

from harness import RTS_GMLC, simulate, verdict


def main() -> None:
    short, long = (simulate(f"{days}-days", RTS_GMLC, "start=2020-07-10", f"days={days}") for days in (2, 20))
    verdict("Megabytes for two days", short.peak_megabytes, most=1024)
    verdict("Twenty days against two", long.peak_megabytes / short.peak_megabytes, most=1.2)


if __name__ == "__main__":
    main()
