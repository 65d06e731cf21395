import math
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import suggestion
from minifleet.model.orders import CANCEL, Order, Result, own_arguments
from minifleet.ros.network import require_ros
from minifleet.ui.options import Patience, pose_numbers

if TYPE_CHECKING:
    from minifleet.ros.operator.client import Client
    from minifleet.ros.operator.vehicle_link import VehicleLink


def command(
    vehicle: Annotated[str, typer.Argument(help="A running vehicle's name.")] = "",
    do: Annotated[str, typer.Argument(help="Such as park_bay, stop or cancel.")] = "",
    pose: Annotated[str, typer.Option(metavar="X,Y,H[,…]", help="For go_to, park_here.")] = "",
    spot: Annotated[str, typer.Option(help="Park in this one.")] = "",
    speed: Annotated[float, typer.Option(help="m/s.")] = 0.0,
    leader: Annotated[str, typer.Option(help="The vehicle to platoon behind.")] = "",
    gap: Annotated[float, typer.Option(help="m, bumper to bumper.")] = 0.0,
    laps: Annotated[int, typer.Option(help="Of a race.", max=10**6, min=0)] = 0,
    node: Annotated[str, typer.Option(help="To route to.")] = "",
    distance: Annotated[float, typer.Option(help="m to approach to.")] = 0.0,
    own: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="An own order's argument."),
    ] = None,
    wait: Annotated[bool, typer.Option(help="Follow it to its end; Ctrl-C cancels it.")] = True,
    stop_all: Annotated[bool, typer.Option("--stop-all", help="Stop every vehicle.")] = False,
    release: Annotated[bool, typer.Option("--release", help="Release stop-all.")] = False,
    patience: Patience = 15.0,
) -> None:
    if bool(vehicle) + stop_all + release != 1:
        raise BadInput("give one of: a vehicle and its order, --stop-all, or --release")
    numbers = pose_numbers("pose", pose) if pose else ()
    require_ros()
    if not vehicle:
        from minifleet.ros.operator.stop_all import press

        press(stop_all, patience)
        print("every vehicle is held by stop-all" if stop_all else "stop-all is released")
        return
    from minifleet.ros.operator.client import Client
    from minifleet.stack.overrides import parse_values

    further = own_arguments(parse_values(own or (), "radius=0.5"))
    order = Order(0.0, "", do, numbers, spot, speed, leader, gap, laps, node, distance, further)
    with Client() as client:
        client.await_room(patience)
        link = client.vehicle(vehicle)
        if not do:
            _list_orders(link)
            return
        _check(client, link, order)
        if not client.wait(lambda: link.current and link.reachable, patience):
            raise JobFailed(f"{vehicle} does not answer")
        _cancel(client, link) if do == CANCEL else _follow(client, link, order, wait)


def _list_orders(link: "VehicleLink") -> None:
    for kind in link.about.orders.values():
        words = {
            n: f"--set {n}=…" if n in kind.own else f"--{n} …" for n in kind.needs + kind.allows
        }
        print(kind.do, *map(words.get, kind.needs), *(f"[{words[n]}]" for n in kind.allows))


def _check(client: "Client", link: "VehicleLink", order: Order) -> None:
    kinds = link.about.orders
    if order.do == CANCEL:
        return
    if order.do not in kinds:
        raise BadInput(f"{link.name} cannot '{order.do}'; {suggestion(order.do, kinds)}")
    if fault := kinds[order.do].fault(order):
        raise BadInput(fault)
    if order.pose:
        link.about.geometry.full_pose(order.pose)
    if order.leader:
        client.vehicle(order.leader)


def _cancel(client: "Client", link: "VehicleLink") -> None:
    running = link.status.latest.order if link.status.latest else Order()
    if not running.do:
        print(f"{link.name} has no order to cancel")
    elif not _cancelled(client, link, running):
        raise JobFailed(f"{link.name} does not answer; press stop-all if it is moving")
    else:
        print(f"{link.name}: {running.do} cancelled")


def _cancelled(client: "Client", link: "VehicleLink", order: Order) -> bool:
    link.cancel(order.id)
    return client.wait(lambda: link.outcome_of(order.id), 3.0)


def _follow(client: "Client", link: "VehicleLink", order: Order, to_its_end: bool) -> None:
    from minifleet.ros.operator.vehicle_link import outcome_text

    order, said, started = link.give(order), "", link.status.latest and link.status.latest.started
    try:
        while not (outcome := link.outcome_of(order.id)):
            client.wait(lambda: link.outcome_of(order.id), 0.2)
            status = link.status.latest
            if link.status.age > 10.0 or not status or status.started != started:
                raise JobFailed(f"{link.name} has gone silent, or its arbiter has restarted")
            if status.order.id != order.id:
                continue
            if not to_its_end:
                print(f"{link.name}: {order.do} began")
                return
            if status.text not in (said, ""):
                said = status.text
                print(f"{math.floor(100 * status.fraction):3d} %  {said}", file=sys.stderr)
    except KeyboardInterrupt:
        ended = _cancelled(client, link, order)
        print("cancelled" if ended else "no answer; press stop-all if it moves", file=sys.stderr)
        raise
    if outcome.result is not Result.SUCCEEDED:
        raise JobFailed(f"{link.name}: {outcome_text(outcome)}")
    print(f"{link.name}: {outcome_text(outcome)}")
