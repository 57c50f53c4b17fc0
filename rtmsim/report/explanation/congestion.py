"""What each binding limit adds to the price at a bus."""

from typing import Any

import numpy as np

from rtmsim.grid.network import Network, network_of
from rtmsim.report.explanation.interval import CENT, Interval, in_scenario, price
from rtmsim.report.html.formatting import counted, number

_MOST_SHOWN = 10


def congestion(interval: Interval, bus: int) -> list[str]:
    """Returns a sentence for each binding limit, with the $/MWh that it adds at a bus, the largest first."""
    limits = interval.rows("limits")
    if not len(limits):
        return ["No network limit had a shadow price."] if interval.system.count("branches") else []
    network, found, lines = network_of(interval.case), [], []
    for row in limits.iter_rows(named=True):
        name = row["name"] + (f" after the outage {row['contingency']}" if row["contingency"] else "")
        kind = {"contingency": "branch", "intertie": "intertie limit"}.get(row["kind"], row["kind"]).capitalize()
        shadow = row["shadow_price"]
        text = (
            f"{kind} {name} carried {number(row['flow'])} MW{in_scenario(row['scenario'])}, against its "
            f"{'upper' if shadow > 0 else 'lower'} limit, with a shadow price of {price(shadow)}."
        )
        if row["kind"] == "island":
            scenario = in_scenario(row["scenario"])
            text = (
                f"The island of bus {name} had to balance on its own{scenario}, at a shadow price of {price(shadow)}."
            )
        if row["kind"] == "intertie":
            lines.append(f"{text} That is in the prices of the resources and transfers behind it, and of no bus.")
            continue
        factors = network.limit_factors(np.array([_number(network, row)]))[0, : network.buses]
        moved = float(interval.load @ factors - factors[bus])
        effect = f"Moving 1 MW of load to this bus changes that flow by {moved:+z.3f} MW, which adds"
        found.append((shadow * moved, f"{text} {effect.replace('-', '−')} {price(shadow * moved)}."))
    found.sort(key=lambda item: -abs(item[0]))
    lines = [text for _, text in found[:_MOST_SHOWN]] + lines
    if rest := [amount for amount, _ in found[_MOST_SHOWN:]]:
        lines.append(f"The rest, {counted(len(rest), 'limit')}, add {price(sum(rest))}.")
    if abs(gap := interval.prices["congestion"][bus] - sum(amount for amount, _ in found)) > CENT:
        lines.append(f"These leave {price(gap)} of the congestion unexplained; run rtmsim audit on these results.")
    return lines


def _number(network: Network, row: dict[str, Any]) -> int:
    """Returns the network's index of the limit in a row of `limits`: the inverse of `Network.describe`."""
    if row["kind"] == "contingency":
        first = network.quantities + network.contingencies.index(row["contingency"]) * network.branches
        return first + network.system.names["branches"].index(row["name"])
    return next(n for n in range(network.quantities) if network.describe(n)[:2] == (row["kind"], row["name"]))
