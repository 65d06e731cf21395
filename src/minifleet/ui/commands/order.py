import math
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from minifleet.errors import BadInput, JobFailed
from minifleet.files.spec import suggestion
from minifleet.model.orders import CANCEL, Order, Result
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
    wait: Annotated[bool, typer.Option(help="Follow it to its end; Ctrl-C cancels it.")] = True,
    stop_all: Annotated[bool, typer.Option("--stop-all", help="Stop every vehicle.")] = False,
    release: Annotated[bool, typer.Option("--release", help="Release stop-all.")] = False,
    patience: Patience = 15.0,
) -> None:
    """Give a running vehicle an order. Without one, list those that it accepts."""
    if bool(vehicle) + stop_all + release != 1:
        raise BadInput("give one of: a vehicle and its order, --stop-all, or --release")
    numbers = pose_numbers("pose", pose) if pose else ()
    order = Order(0.0, "", do, numbers, spot, speed, leader, gap, laps, node, distance)
    require_ros()
    from minifleet.ros.operator.client import Client

    with Client() as client:
        if not vehicle:
            _halt(client, stop_all, patience)
            return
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
        print(kind.do, *(f"--{n} …" for n in kind.needs), *(f"[--{n} …]" for n in kind.allows))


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


def _halt(client: "Client", engaged: bool, patience: float) -> None:
    if engaged:
        client.stop_all()  # at once: it reaches each vehicle as soon as that is found
    client.await_room(patience)
    client.wait(lambda: any(link.current for link in client.vehicles.values()), patience)
    for _ in range(max(1, round(patience))):  # again, in case a later word was still under way
        client.stop_all(engaged)
        if client.wait(lambda: not client.unconfirmed(engaged), 1.0):
            break
    client.wait(lambda: False, 0.3)  # for /display, which keeps the word after we have gone
    if missing := client.unconfirmed(engaged):
        raise JobFailed(f"no confirmation from {', '.join(missing)}")
    print("every vehicle is held by stop-all" if engaged else "stop-all is released")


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
