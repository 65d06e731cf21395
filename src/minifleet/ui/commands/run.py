import os
from contextlib import nullcontext
from dataclasses import replace
from typing import Annotated

import typer

from minifleet.errors import BadInput, tell
from minifleet.ros.launch.deployment import Deployment, Grouping
from minifleet.ros.network import require_ros
from minifleet.stack.scenario import Backend, Conditions, load_scenario
from minifleet.ui import options
from minifleet.ui.commands.gui import panel_beside
from minifleet.ui.lab_options import LabConditions


def command(
    scenario: options.ScenarioName,
    backend: Annotated[Backend, typer.Option(help="What stands behind the drivers.")] = Backend.SIM,
    out: options.OutFolder = None,
    seed: options.Seed = 0,
    processes: Annotated[Grouping, typer.Option(help="What gets a process.")] = Grouping.NODE,
    host: Annotated[str, typer.Option(help="Run only this machine's vehicles.")] = "",
    stay: Annotated[bool, typer.Option(help="Go on taking orders until Ctrl-C.")] = False,
    gui: Annotated[bool, typer.Option(help="Open the panel, and stay until it closes.")] = False,
    pictures: options.Pictures = True,
    record: options.Record = False,
    record_images: options.RecordImages = False,
    thingspeak: options.ThingSpeak = None,
    conditions: LabConditions = Conditions.DEFAULT,
) -> None:
    loaded = replace(load_scenario(scenario), conditions=conditions)
    deployment = Deployment(loaded, backend, seed, processes, host)
    require_ros()
    from minifleet.recording.capture import Capture
    from minifleet.ros.launch.runner import Runner
    from minifleet.stack.idle_keys import warn_of_idle_keys
    from minifleet.ui.terminal import conclude, progress_display

    warn_of_idle_keys(loaded, backend)
    if advice := deployment.crowding(os.cpu_count() or 1):
        tell(advice)
    capture = Capture(record, record_images, thingspeak)
    if host:
        if capture != Capture():
            raise BadInput("record and upload on the main machine, which hears every vehicle")
        Runner(deployment).attend()
        return
    folder = options.results_folder(out, deployment.scenario.source.path.stem)
    with (
        capture.of_deployment(deployment, folder) as recorder,
        progress_display() as show,
        panel_beside(show) if gui else nullcontext(show) as watch,
    ):
        result = Runner(deployment, recorder).run(watch, stay or gui)
    conclude(result, folder, pictures)
