from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.ui.options import Processes, ScenarioName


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
    processes: Processes = None,
) -> None:
    from minifleet.files.document import write_yaml
    from minifleet.files.store import make_folder
    from minifleet.sim.experiments.tuning import Goal, plan_study, tune
    from minifleet.ui.terminal import counting_display

    study = plan_study(scenario, vehicle, Goal.SPEED if fastest else Goal.ACCURACY)
    if out is None:
        out = Path(f"{study.vehicles[0]}_tuned.yaml")
        if out.exists():
            raise BadInput(f"{out} exists; give --out to write over it or elsewhere")
    if out.is_dir():
        raise BadInput(f"{out} is a folder; give --out the name of a file")
    make_folder(out.parent)
    with counting_display(f"tuning {', '.join(study.vehicles)}, runs") as show:
        tuned = tune(study, seeds, rounds, processes, show)
    write_yaml(out, tuned.vehicle.source.data, f"Tuned for {study.goal} on {Path(scenario).stem}.")
    for name, (before, after) in tuned.values.items():
        print(f"{name}: {before} -> {after}")
    print("cost on fresh seeds: {:.3g} -> {:.3g}".format(*tuned.costs))
    print(f"vehicle file in {out}")
