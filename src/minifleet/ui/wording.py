"""A vehicle's condition in words, for the panel and the terminal alike."""

import math
from typing import NamedTuple

from minifleet.model.orders import Order
from minifleet.ros.operator.vehicle_link import Level, VehicleLink

ORDER_TITLES = {
    "park_bay": "Park by closest loading bay",
    "park_parallel": "Parallel park",
    "park_somewhere": "Park somewhere",
    "park_here": "Park here",
    "unpark": "Unpark",
    "go_to": "Go to",
    "follow_line": "Follow the line",
    "follow_lane": "Follow the lane",
    "platoon": "Platoon",
    "race": "Race",
    "route_to": "Route to",
    "approach": "Approach",
    "drive": "Drive by keyboard",
}


class Said(NamedTuple):
    text: str
    level: Level = "info"
    stale: bool = False


def title(name: str) -> str:
    """Of an order or a figure, be it ours or the user's own."""
    return ORDER_TITLES.get(name) or name.replace("_", " ").capitalize()


def order_title(order: Order) -> str:
    """With what it is about, such as `Route to 11`."""
    if order.spot:
        return f"Park in {order.spot}"
    leader = f"behind {order.leader}" if order.leader else ""
    return f"{title(order.do)} {order.node or leader}".strip()


def condition(link: VehicleLink) -> Said:
    status = link.current
    if status is None:
        heard = link.status.latest is not None
        return Said(f"silent for {link.status.age:.0f} s" if heard else "starting", "info", True)
    if status.halted:
        return Said("held by stop-all", "error")
    if status.order.do:
        return Said(status.text or status.order.do)
    if not status.ready:
        return Said(status.text, "warning")
    return Said(troubles[0], "warning") if (troubles := link.troubles()) else Said("ready", "good")


def radio_link(link: VehicleLink) -> Said:
    if (driver := link.health("driver")) is None:
        return Said("unknown", stale=True)
    if driver.problem:
        return Said("down", "error")
    delay = link.figures("driver").get("round_trip", math.nan)
    text = f"up, {1000 * delay:.0f} ms" if math.isfinite(delay) else "up"
    return Said(text, "warning" if driver.warning else "good")


def battery(link: VehicleLink) -> Said:
    volts = link.figures("driver").get("battery", math.nan)
    if not math.isfinite(volts):
        return Said("–", stale=True)
    stale = (driver := link.health("driver")) is None or bool(driver.problem)
    text = f"{volts:.1f} V, {link.about.battery.charge(volts):.0%}"
    return Said(text, "warning" if volts <= link.about.battery.low else "info", stale)
