import contextlib
import signal
import tempfile
import threading
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from minifleet.stack.scenario import Conditions, load_scenario
from minifleet.ui.lab_options import LabConditions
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
    conditions: LabConditions = Conditions.DEFAULT,
) -> None:
    from minifleet.sim.rigs.lab import Lab

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="minifleet-rig-") as folder,
        Lab(
            replace(load_scenario(scenario), conditions=conditions), Path(folder), mocap, seed
        ) as lab,
        contextlib.suppress(KeyboardInterrupt),
    ):
        print(lab.scenario_file, flush=True)
        typer.echo("Give that to `doctor`, or `run --backend hardware`. Ctrl-C ends it.", err=True)
        threading.Event().wait()
