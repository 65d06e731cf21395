from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from minifleet.errors import BadInput, JobFailed, tell
from minifleet.stack.scenario import Backend, Conditions
from minifleet.ui import options
from minifleet.ui.lab_options import LabConditions
from minifleet.ui.table_options import Dates, DecimalMark, Period

if TYPE_CHECKING:
    from minifleet.model.vehicle import Vehicle
    from minifleet.recording.identifying import Evidence


class UpAxis(StrEnum):
    Y = "y"
    Z = "z"


def command(
    source: Annotated[
        str | None,
        typer.Argument(help="A scenario to drive a test in, a recording, a bag or FRED's log."),
    ] = None,
    vehicle: options.VehicleName = None,
    backend: Annotated[Backend, typer.Option(help="Where the test is driven.")] = Backend.SIM,
    seed: options.Seed = 0,
    conditions: LabConditions = Conditions.DEFAULT,
    file: Annotated[str | None, typer.Option(help="The vehicle file, for a log.")] = None,
    commands: Annotated[str | None, typer.Option(help="A bag's topic, or a table.")] = None,
    poses: Annotated[
        list[str] | None, typer.Option(help="A bag's topic, a table, or Motive's or QTM's export.")
    ] = None,
    body: Annotated[list[str] | None, typer.Option(help="Its name in an export or in tf.")] = None,
    up: Annotated[UpAxis, typer.Option(help="Of the poses in a bag.")] = UpAxis.Z,
    clock_offset: Annotated[float, typer.Option(help="Seconds to add to the poses' times.")] = 0.0,
    mass: Annotated[float | None, typer.Option(help="kg, to give friction as a force.")] = None,
    decimal: DecimalMark = None,
    dates: Dates = None,
    period: Period = 0.1,
    out: options.OutFolder = None,
) -> None:
    from minifleet.files.document import write_yaml
    from minifleet.model.vehicle import load_vehicle
    from minifleet.recording import identifying
    from minifleet.recording.description import vehicle_data
    from minifleet.recording.foreign.drives import Sources
    from minifleet.recording.importing import Spelling, read_files
    from minifleet.recording.reading import Recording, find_recording
    from minifleet.ui.fit_report import about_poses, draw_fit, summary

    if mass is not None and not 0 < mass < 1e4:
        raise BadInput(f"--mass is {mass:g}; give it in kg")
    path, folder = Path(source) if source else None, None
    if commands or poses or not path or _is_foreign_bag(path):
        if not (file and commands and poses):
            raise BadInput("give a scenario or recording, or else --file, --commands and --poses")
        sources = Sources(path, commands, poses, body or (), up.value, clock_offset)
        evidence = identifying.from_foreign(load_vehicle(file), sources)
    elif path.exists() and not find_recording(path) and path.suffix not in (".yaml", ".yml"):
        imported = read_files([path], file, vehicle, Spelling(decimal, dates, period))
        evidence = identifying.from_files(imported, path)
    elif file:
        raise BadInput("--file is for a log; a scenario or recording names its own vehicles")
    elif find_recording(path):
        recording = Recording(path)
        evidence = identifying.from_recording(recording, recording.choose(vehicle))
    else:
        evidence, folder = _test_drive(str(source), vehicle, backend, (seed, conditions), out)
    result = evidence.identified()
    print(summary(result, evidence, mass))
    if not result.determined:
        raise JobFailed("these data determine nothing, so no vehicle file is written")
    folder = folder or options.results_folder(out, "identified")
    data = result.applied_to(vehicle_data(evidence.vehicle), evidence.vehicle)
    target = _new_file(folder, evidence.vehicle)
    origin = "By `minifleet identify`. `uncertainty` is one σ of each new value."
    write_yaml(target, data, f"{origin}\n{about_poses(result).capitalize()}")
    print(f"vehicle file: {target}")
    if result.checks:
        draw_fit(result, folder / "fit.png")
        print(f"picture: {folder / 'fit.png'}")


def _is_foreign_bag(path: Path) -> bool:
    return path.suffix in (".bag", ".db3") or any(path.glob("*.db3"))


def _new_file(folder: Path, vehicle: "Vehicle") -> Path:
    """The suffix keeps it from replacing the vehicle's own file."""
    stem = "".join(c if c.isalnum() else "_" for c in vehicle.name)[:60]
    return folder / f"{stem}_identified.yaml"


def _test_drive(
    name: str, vehicle: str | None, backend: Backend, lab: tuple[int, Conditions], out: Path | None
) -> tuple["Evidence", Path]:
    from minifleet.recording import identifying
    from minifleet.recording.capture import Capture
    from minifleet.recording.reading import Recording
    from minifleet.ros.launch.deployment import Deployment
    from minifleet.ros.network import require_ros
    from minifleet.sim.simulation import Simulation
    from minifleet.stack.scenario import load_scenario
    from minifleet.ui.terminal import progress_display

    given, capture = load_scenario(name), Capture(record=True)
    if vehicle is None and len(given.members) > 1:
        raise BadInput(f"{given.source.path}: name the vehicle to test with --vehicle")
    member = given.member(vehicle) if vehicle else given.members[0]
    folder = options.results_folder(out, "identified")
    identifying.write_trial(given, member.name, folder / "trial_scenario.yaml")
    seed, conditions = lab
    scenario = replace(load_scenario(folder / "trial_scenario.yaml"), conditions=conditions)
    with progress_display() as show:
        if backend is Backend.SIM:
            simulation = Simulation(scenario, seed)
            with capture.of_lockstep(simulation, folder):
                record = simulation.finish(lambda _: show(simulation.now, simulation.director))
        else:
            require_ros()
            from minifleet.ros.launch.runner import Runner

            deployment = Deployment(scenario, backend, seed)
            with capture.of_deployment(deployment, folder) as recorder:
                record = Runner(deployment, recorder).run(show)
    for failure in record.failures:
        tell(f"{failure}; fitting what was driven until then")
    return identifying.from_recording(Recording(folder), member.name), folder
