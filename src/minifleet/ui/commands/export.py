from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import tell
from minifleet.ui.options import ScenarioName

VehicleName = Annotated[str, typer.Argument(help="A vehicle file, or a bundled one's name.")]

command = typer.Typer(no_args_is_help=True)


@command.command()
def urdf(vehicle: VehicleName) -> None:
    """Print a vehicle as URDF."""
    from minifleet.model.vehicle import load_vehicle
    from minifleet.sim.gazebo.urdf import urdf

    print(urdf(load_vehicle(vehicle)), end="")


@command.command()
def sdf(vehicle: VehicleName) -> None:
    """Print a vehicle as an SDF model."""
    from minifleet.model.vehicle import load_vehicle
    from minifleet.sim.gazebo.sdf import sdf

    print(sdf(load_vehicle(vehicle)), end="")


@command.command()
def gazebo(
    scenario: ScenarioName,
    out: Annotated[Path, typer.Option(help="Folder for world.sdf and bridge.yaml.")],
) -> None:
    """Write a scenario's world, with its vehicles, and the file for ros_gz_bridge."""
    from minifleet.sim.gazebo.world import export, is_fixed
    from minifleet.stack.scenario import load_scenario

    loaded = load_scenario(scenario)
    print(*export(loaded, out), sep="\n")
    if left_out := [prop.name for prop in loaded.props if not is_fixed(prop)]:
        note = f"left out the props that move, appear or vanish: {', '.join(left_out)}"
        tell(note)
