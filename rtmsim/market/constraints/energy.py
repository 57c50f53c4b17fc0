"""Energy schedules and what they cost (§4.3)."""

import numpy as np

from rtmsim.market.bids import bid_integral, step_widths
from rtmsim.market.constraints.terms import online
from rtmsim.market.run import INITIAL, Numbers, Run
from rtmsim.market.statement import Statement


def declare(s: Statement) -> None:
    n, resources = s.n, s.system.resources
    energy = s.variable("energy", range(len(resources)), lambda r: (n.least_energy[r], n.most_energy[r]))
    steps = [(r, k) for r, resource in enumerate(resources) if len(resource.bid) > 1 for k in range(len(resource.bid))]
    step = s.variable("bid_step", steps, lambda r, k: (0, n.step_mw[r, k]))
    total, committed = s.rows("bid_steps"), s.rows("bid_step_online")
    for r, resource in enumerate(resources):
        above_minimum = energy[r] - n.minimum[r] * online(s, r)
        s.cost.append(s.hours * n.cost_at_minimum[r] * online(s, r))
        if len(resource.bid) == 1:
            s.cost.append(s.hours * n.step_price[r, 0] * above_minimum)
            continue
        total[r] = above_minimum == sum(step[r, k] for k in range(len(resource.bid)))
        for k in range(len(resource.bid)):
            s.cost.append(s.hours * n.step_price[r, k] * step[r, k])
            # Implied at whole commitments; it keeps the relaxation tight. Capacity already bounds the last step.
            if s.shape.chooses_commitment and s.system.committed[r] and k < len(resource.bid) - 1:
                committed[r, k] = step[r, k] <= n.step_mw[r, k] * online(s, r)


def numbers(run: Run) -> Numbers:
    values, system = run.values, run.system
    must, may = run.online_range
    low = np.where(system.must_take[:, None], run.economic_max, run.economic_min)
    low, high = (
        np.where(run.scheduled, np.minimum(values.self_schedule, values.forecast), mw) for mw in (low, run.economic_max)
    )
    from_zero = bid_integral(values, np.zeros_like(run.minimum), run.minimum)
    return {
        "minimum": run.minimum,
        "least_energy": low * must,
        "most_energy": high * may,
        "step_mw": step_widths(values, run.minimum, high) * may[:, None],
        "step_price": np.nan_to_num(values.bid_price),
        "cost_at_minimum": np.where(system.committed[:, None], values.min_load_cost, from_zero),
        INITIAL + "energy": np.where(system.committed, np.maximum(values.initial_mw, 0), values.initial_mw),
    }
