import math
from concurrent.futures import Future
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.ros.network import require_ros
from minifleet.ui.options import Patience

if TYPE_CHECKING:
    from minifleet.ros.operator.client import Client

Answer = TypeVar("Answer")


def command(
    vehicle: Annotated[str, typer.Argument(help="A running vehicle's name.")],
    settings: Annotated[
        list[str] | None,
        typer.Argument(help="NODE or NODE.NAME to read; NODE.NAME=VALUE to set. All by default."),
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Write changes to its file.")] = False,
    patience: Patience = 15.0,
) -> None:
    require_ros()
    from minifleet.ros.operator.client import Client

    with Client() as client:
        client.await_room(patience)
        nodes = client.vehicle(vehicle).about.tunable
        for request in settings or (() if save else nodes):
            _serve(client, vehicle, request)
        if save:
            print(_answer(client, client.tuner.save(f"/{vehicle}/{node}" for node in nodes)))


def _serve(client: "Client", vehicle: str, request: str) -> None:
    from minifleet.ros.operator.tuning import Setting

    path, sets, text = request.partition("=")
    node, _, name = path.partition(".")
    nodes = client.vehicle(vehicle).about.tunable
    if node not in nodes:
        raise BadInput(f"{vehicle} has no node '{node}' with parameters; {suggestion(node, nodes)}")
    known = {s.name: s for s in _answer(client, client.tuner.read(f"/{vehicle}/{node}"))}
    if (name or sets) and name not in known:
        raise BadInput(f"{node} has no parameter '{name}'; {suggestion(name, known)}")
    if sets:
        known[name] = Setting(name, known[name].parse(text))
        _answer(client, client.tuner.set(f"/{vehicle}/{node}", name, known[name].value))
    for setting in [known[name]] if name else known.values():
        about = " ".join(setting.description.split())
        print(f"{node}.{setting.name}={setting.text}" + (f"  # {about}" if about else ""))


def _answer(client: "Client", future: Future[Answer]) -> Answer:
    client.wait(future.done, math.inf)  # the tuner gives up by itself
    return future.result()
