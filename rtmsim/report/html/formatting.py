"""Numbers and names as a reader meets them."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from pathlib import PurePath
from typing import Any

from rtmsim.arrays import DIRECTIONS, NOISE

MARKETS = ("rtd", "fmm")
# What the deployment test covers, each with its name.
SIDES = {(market, direction): f"{market.upper()} {direction}" for market in MARKETS for direction in DIRECTIONS}
NO_FIGURE = "–"


def number(value: float) -> str:
    """Returns a number as text, with fewer decimals the larger it is. Only rounding noise is shown as 0."""
    size = abs(value)
    if size < NOISE:
        return "0"
    digits = 0 if size >= 99.95 else 1 if size >= 9.995 else 2 if size >= 0.1 else 3 if size >= 0.001 else 6
    return ("−" if value < 0 else "") + f"{size:,.{digits}f}"


def percent(share: float) -> str:
    """Returns a share as a percentage. One that is not quite none or all is never rounded to either."""
    if NOISE < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - NOISE else f"{share:z.1%}".replace("-", "−")


def dollars(value: float, digits: int = 0) -> str:
    """Returns an amount as text, such as −$1,250."""
    return ("−" if round(value, digits) < 0 else "") + f"${abs(value):,.{digits}f}"


def counted(count: int, one: str, many: str = "") -> str:
    """Returns a count with its noun, such as "1 area" or "3 buses"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[str]) -> str:
    """Returns items as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def moment(when: datetime) -> str:
    """Returns a local time to the minute."""
    return f"{when:%Y-%m-%d %H:%M}"


def zone_name(when: datetime) -> str:
    """Returns a time zone's name. Etc/GMT+8 becomes UTC-08:00, since its sign is not what readers expect."""
    return str(timezone(when.utcoffset() or timedelta())) if str(when.tzinfo).startswith("Etc/") else str(when.tzinfo)


def scenario_name(manifest: dict[str, Any]) -> str:
    """Returns the scenario's name without its path, which a page that is passed around should not reveal."""
    path = PurePath(manifest["config"]["scenario"])
    return path.parent.name if path.stem == "scenario" else path.name
