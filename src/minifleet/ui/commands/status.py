import contextlib
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from minifleet.ros.network import require_ros
from minifleet.ui.options import Patience

if TYPE_CHECKING:
    from minifleet.ros.operator.client import Client
    from minifleet.ui.wording import Said

PERIOD = 0.25  # s
_STYLES = {"info": "", "good": "green", "warning": "yellow", "error": "bold red"}


def command(
    once: Annotated[bool, typer.Option("--once", help="Print it once, as into a pipe.")] = False,
    patience: Patience = 15.0,
) -> None:
    require_ros()
    from minifleet.ros.operator.client import Client

    console = Console()
    with Client() as client:
        client.await_room(patience)
        if once or not console.is_terminal:
            client.wait(lambda: _all_heard(client), patience / 3)
            client.wait(lambda: False, PERIOD)
            Console(width=None if console.is_terminal else 200).print(table(client))
            return
        with (
            Live(console=console, auto_refresh=False) as live,
            contextlib.suppress(KeyboardInterrupt),
        ):
            while True:
                live.update(table(client), refresh=True)
                client.wait(lambda: False, PERIOD)


def _all_heard(client: "Client") -> bool:
    places = client.pose_cache.places if client.pose_cache else {}
    return all(
        link.current and link.health("driver") and (name in places or not link.about.sensors.mocap)
        for name, link in client.vehicles.items()
    )


def table(client: "Client") -> Table:
    from minifleet.ros.operator.vehicle_link import outcome_level, outcome_text
    from minifleet.ui import wording
    from minifleet.ui.wording import Said

    assert client.room and client.pose_cache
    title = Text(f"{client.room.name}, on {client.room.backend}", "bold")
    if client.halted:
        title.append("  STOP-ALL IS ENGAGED", "bold red")
    columns = "vehicle", "order", "state", "x, y, heading", "m/s", "link", "battery", "last outcome"
    grid = Table(*columns, title=title, title_justify="left", box=None, pad_edge=False)
    for name, link in client.vehicles.items():
        status, place = link.current, client.pose_cache.places.get(name)
        order = pose = speed = last = Said("")
        if status and status.order.do:
            order = Said(status.order.do + (f" {status.fraction:.0%}" if status.fraction else ""))
        if place:
            axle = client.pose_cache.axles(name)[-1]
            pose = Said(" ".join(f"{value:z.2f}" for value in axle), stale=place.stale)
            speed = Said(f"{place.speed:z.2f}", stale=place.stale)
        if link.outcomes:
            last = Said(outcome_text(link.outcomes[-1]), outcome_level(link.outcomes[-1]))
        health = wording.radio_link(link), wording.battery(link)
        grid.add_row(
            *map(_cell, (Said(name), order, wording.condition(link), pose, speed, *health, last))
        )
    return grid


def _cell(said: "Said") -> Text:
    if said.stale:
        return Text(said.text + "?" * said.text.lstrip("-")[:1].isdigit(), "dim italic")
    return Text(said.text, _STYLES[said.level])
