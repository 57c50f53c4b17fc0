"""Set a study's batteries against the most that they could have earned at its own RTD prices, known in advance.

Only energy is counted, and all of it at RTD's price. In hindsight, a battery starts and ends with the charge that it
really had, and takes prices as given. It is run once free, and once holding the real one's reserves.
"""

from argparse import ArgumentParser

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import eye_array, hstack

import rtmsim
from rtmsim.results.reader import Stored
from rtmsim.system.stores import DOWN_RESERVE_HOURS, UP_RESERVE_HOURS

HOURS = 1 / 12


def best(battery, rows, opening, closing, *, reserves=False):
    """Returns the most dollars from energy. It may have to hold the real `reserves`."""
    count, price, eta = len(rows), rows["lmp"].to_numpy(), battery.efficiency
    up, down = (
        rows[names].sum(axis=1).to_numpy() * reserves for names in (["reg_up", "spin", "non_spin"], ["reg_down"])
    )
    one = eye_array(count)
    # The columns are discharge, charge and the charge at each interval's end.
    balance = hstack([HOURS * one, -HOURS * eta * one, one - eye_array(count, k=-1)])
    net = hstack([one, -one, 0 * one])
    low = np.minimum(battery.min_soc + UP_RESERVE_HOURS * up, rows["metered_soc"] if reserves else np.inf)
    high = np.maximum(battery.max_soc - eta * DOWN_RESERVE_HOURS * down, rows["metered_soc"] if reserves else 0)
    low, high = np.append(low[:-1], closing), np.append(high[:-1], closing)
    # Like the real battery, it gains nothing from burning energy at a negative price.
    unburnt = np.where(price < 0, price / eta, price)
    found = linprog(
        np.concatenate([-unburnt * HOURS, price * HOURS, np.zeros(count)]),
        A_ub=hstack([net.T, -net.T]).T,
        b_ub=np.concatenate([battery.max_mw - up, -battery.min_mw - down]),
        A_eq=balance,
        b_eq=np.eye(1, count)[0] * opening,
        bounds=np.column_stack([np.append(np.zeros(2 * count), low), np.append(np.full(2 * count, np.inf), high)]),
    )
    return float(price @ (found.x[:count] - found.x[count : 2 * count])) * HOURS


def compared(folder):
    results = rtmsim.open_results(folder)
    stored, keys = Stored(results).after_warm_up(), ["interval_start", "resource"]
    rows = results.table("schedules").query("market == 'rtd' and lead == 0").merge(results.table("meter"), on=keys)
    rows = rows.merge(results.table("meter_stores").rename(columns={"soc": "metered_soc"}), on=keys)
    totals = []
    for name, own in rows[rows["interval_start"] >= stored.start].dropna(subset="metered_soc").groupby("resource"):
        battery, first = stored.system.spec.resources[name], own.iloc[0]
        opening = first["metered_soc"] + HOURS * first["output"] * (battery.efficiency if first["output"] < 0 else 1)
        arguments = battery, own, opening, own["metered_soc"].iloc[-1]
        totals.append(
            {
                "in hindsight": best(*arguments),
                "holding the same reserves": best(*arguments, reserves=True),
                "earned": (own["lmp"] * own["output"]).sum() * HOURS,
                "of it by regulation": (own["lmp"] * own["regulation"]).sum() * HOURS,
            }
        )
    return pd.DataFrame(totals).sum().round()


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+")
    print(pd.DataFrame({folder: compared(folder) for folder in parser.parse_args().results}).to_string())
