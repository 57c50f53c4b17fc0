"""The few lines that say how a finished study went."""

from typing import Any

from rtmsim.results.reader import Results, Stored
from rtmsim.system.stages import SETTLED

_RAMP = (
    ("awarded", "awarded_mw", "{:z,.1f} MW"),
    ("undeliverable in its own scenario", "scenario_stranded_mw", "{:z,.1f} MW"),
    ("price", "ramp_price", "${:z,.2f}/MWh"),
    ("chance of falling short", "shortfall_probability", "{:.1%}"),
)


def headlines(results: Results) -> list[str]:
    """Returns the period, the totals, mean prices, and the flexible ramp that FMM bought."""
    from rtmsim.results.summary import full_summary

    summary, manifest, stored = full_summary(results), results.manifest, Stored(results)
    lines = [f"{manifest['start']} to {manifest['end']}, flexible ramp by the {manifest['frp']['method']} method"]
    if stored.warm_up_hours:
        lines.append(f"Figures leave out the warm-up, up to {stored.after_warm_up().start.isoformat()}")
    if plugins := manifest["config"].get("plugins"):
        lines.append(f"Plugins: {', '.join(entry['use'].rpartition(':')[2] for entry in plugins)}")
    texts = [
        "Production cost ${production_cost:z,.0f} for {demand_mwh:z,.0f} MWh of demand",
        "Unserved {unserved_mwh:z,.2f} MWh, leaned on neighbours {leaned_mwh:z,.2f} MWh",
        "At the meter: short {metered_shortage_mwh:z,.2f} MWh ({worst_metered_shortage_mw:z,.0f} MW at worst), "
        "over {metered_excess_mwh:z,.2f} MWh, lowest CPS2 {lowest_cps2:.1%}",
        "Oversupply {oversupply_mwh:z,.2f} MWh, leaned downward {leaned_down_mwh:z,.2f} MWh, "
        "wind and solar curtailed {curtailed_mwh:z,.0f} MWh",
    ]
    if "storage" in summary:
        texts.append("Stored energy changed by {stored_energy_change_mwh:+z,.1f} MWh (${stored_energy_value:+z,.0f})")
    statistics = summary["statistics"]
    prices = ", ".join(
        f"{m.upper()} {statistics[m]['lmp']['value']:z,.2f}" for m in SETTLED if "lmp" in statistics.get(m, {})
    )
    lines += [*(text.format(**summary) for text in texts), f"Mean LMP, $/MWh: {prices}"]
    for direction, product in (("up", "FRU"), ("down", "FRD")):
        if figures := _ramp(statistics.get("fmm", {}).get(direction, {})):
            lines.append(f"FMM's {product}: {figures}")
    return lines


def _ramp(own: dict[str, Any]) -> str:
    """Returns the means of the awards that are paid, or in a study that did not test those, of the advisory ones."""
    found = ((label, own.get(f"binding_{name}", own.get(name)), form) for label, name, form in _RAMP)
    return ", ".join(f"{label} {form.format(figure['value'])}" for label, figure, form in found if figure)
