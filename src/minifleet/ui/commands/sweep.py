from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import JobFailed, tell
from minifleet.stack.scenario import Conditions
from minifleet.ui import options
from minifleet.ui.lab_options import LabConditions


def command(
    scenario: options.ScenarioName,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each combination.")] = 10,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="VEHICLE.COMPONENT.SETTING=A,B,…", help="Repeatable."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for the results. Runs that it holds are kept.")
    ] = None,
    conditions: LabConditions = Conditions.DEFAULT,
    processes: options.Processes = None,
) -> None:
    from rich.console import Console

    from minifleet.sim.experiments.sweep import sweep
    from minifleet.stack.idle_keys import warn_of_idle_keys
    from minifleet.stack.overrides import parse_choices
    from minifleet.stack.scenario import Backend, load_scenario
    from minifleet.ui.drawing import save
    from minifleet.ui.sweep_report import summary_table, sweep_picture
    from minifleet.ui.terminal import counting_display

    settings = parse_choices(changes or (), "truck.path_follower.sideways=4,8")
    loaded = load_scenario(scenario)
    warn_of_idle_keys(loaded, Backend.SIM)
    folder = out or options.results_folder(None, f"{loaded.source.path.stem}_sweep")
    try:
        with counting_display("runs") as show:
            result = sweep(
                loaded,
                seeds,
                settings,
                out=folder,
                conditions=conditions,
                processes=processes,
                progress=show,
            )
    except KeyboardInterrupt:
        tell(f"interrupted; to go on, run it again with --out {folder}")
        raise
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print(summary_table(result))
    save(sweep_picture(result), folder / "sweep.png")
    print(f"runs.csv, summary.csv and sweep.png in {folder}")
    failures = Counter(row["message"] for row in result.runs if not row["ok"])
    for message, count in failures.most_common(5):
        tell(f"{count} × {message}")
    if all(row["duration"] is None for row in result.runs):
        raise JobFailed("every run crashed")
