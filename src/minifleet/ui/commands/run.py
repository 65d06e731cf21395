from contextlib import nullcontext
from typing import Annotated

import typer

from minifleet.ros.deployment import Deployment, Grouping
from minifleet.ros.network import require_ros
from minifleet.stack.scenario import Backend, load_scenario
from minifleet.ui.commands.gui import panel_beside
from minifleet.ui.options import OutFolder, Pictures, ScenarioName, Seed, results_folder


def command(
    scenario: ScenarioName,
    backend: Annotated[Backend, typer.Option(help="What stands behind the drivers.")] = Backend.SIM,
    out: OutFolder = None,
    seed: Seed = 0,
    processes: Annotated[Grouping, typer.Option(help="What gets a process.")] = Grouping.NODE,
    host: Annotated[str, typer.Option(help="Run only this machine's vehicles.")] = "",
    stay: Annotated[bool, typer.Option(help="Go on taking orders until Ctrl-C.")] = False,
    gui: Annotated[bool, typer.Option(help="Open the panel, and stay until it closes.")] = False,
    pictures: Pictures = True,
) -> None:
    """Run a scenario in real time, as ROS 2 nodes."""
    deployment = Deployment(load_scenario(scenario), backend, seed, processes, host)
    require_ros()
    from minifleet.ros.runner import Runner
    from minifleet.ui.terminal import conclude, progress_display

    runner = Runner(deployment)
    if host:
        runner.attend()
        return
    folder = results_folder(out, deployment.scenario.source.path.stem)
    with progress_display() as show, panel_beside(show) if gui else nullcontext(show) as watch:
        record = runner.run(watch, stay or gui)
    conclude(record, folder, pictures)
