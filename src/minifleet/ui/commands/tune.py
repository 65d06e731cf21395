import os
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.ui.options import ScenarioName


def command(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(help="The vehicle file to write; NAME_tuned.yaml by default.")
    ] = None,
    vehicle: Annotated[
        str | None, typer.Option(help="Its name in the scenario; by default the first on a line.")
    ] = None,
    fastest: Annotated[
        bool, typer.Option("--fastest", help="Tune the speed too, for the fastest lap.")
    ] = False,
    seeds: Annotated[int, typer.Option(min=1, help="Runs for each set of gains.")] = 3,
    rounds: Annotated[int, typer.Option(min=1, help="Generations of the search.")] = 8,
    processes: Annotated[int, typer.Option(min=1)] = os.cpu_count() or 1,
) -> None:
    """Search a line follower's gains in simulation, and write a vehicle file."""
    from rich.console import Console
    from rich.progress import Progress

    from minifleet.files.document import write_yaml
    from minifleet.files.store import make_folder
    from minifleet.sim.tuning import Goal, plan_study, tune

    study = plan_study(scenario, vehicle, Goal.SPEED if fastest else Goal.ACCURACY)
    if out is None:
        out = Path(f"{study.vehicles[0]}_tuned.yaml")
        if out.exists():
            raise BadInput(f"{out} exists; give --out to write over it or elsewhere")
    if out.is_dir():
        raise BadInput(f"{out} is a folder; give --out the name of a file")
    make_folder(out.parent)
    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(f"tuning {', '.join(study.vehicles)}", total=None)
        tuned = tune(
            study, seeds, rounds, processes, lambda n, of: bar.update(task, completed=n, total=of)
        )
    write_yaml(out, tuned.vehicle.source.data, f"Tuned for {study.goal} on {Path(scenario).stem}.")
    for name, (before, after) in tuned.values.items():
        print(f"{name}: {before} -> {after}")
    print("cost on fresh seeds: {:.3g} -> {:.3g}".format(*tuned.costs))
    print(f"vehicle file in {out}")
