import contextlib
import signal
import tempfile
import threading
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from minifleet.ui.options import Seed


class Mocap(StrEnum):
    NATNET = "natnet"
    QUALISYS = "qualisys"


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario whose vehicles have an EV3, an Uno or an STM32.")
    ],
    mocap: Annotated[
        Mocap, typer.Option(help="The motion capture to stand in for.")
    ] = Mocap.NATNET,
    seed: Seed = 0,
) -> None:
    """Simulate the lab's hardware on loopback, and print a scenario file that uses it."""
    from minifleet.sim.rigs.lab import Lab
    from minifleet.stack.scenario import load_scenario

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="minifleet-rig-") as folder,
        Lab(load_scenario(scenario), Path(folder), mocap, seed) as lab,
        contextlib.suppress(KeyboardInterrupt),
    ):
        print(lab.scenario_file, flush=True)
        typer.echo("Give that to `doctor`, or `run --backend hardware`. Ctrl-C ends it.", err=True)
        threading.Event().wait()
