import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from minifleet.errors import BadInput
from minifleet.ui.options import pose_numbers

if TYPE_CHECKING:
    from minifleet.model.geometry import Geometry
    from minifleet.planning.planner import Planner
    from minifleet.planning.settings import PlannerSettings

_POSE = "X,Y,HEADING[,HITCH...]"


def command(
    vehicle: Annotated[str, typer.Option(help="A vehicle file, or a bundled one's name.")],
    world: Annotated[str, typer.Option(help="A world, Nav2 map, TPCAP case or Dynobench problem.")],
    out: Annotated[Path, typer.Option(help="Where to write the plan, as JSON.")],
    start: Annotated[str | None, typer.Option(metavar=_POSE, help="Of the rearmost axle.")] = None,
    goal: Annotated[str | None, typer.Option(metavar=_POSE, help="Of the rearmost axle.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Where to draw the plan.")] = None,
    timeout: Annotated[float, typer.Option(help="Seconds that planning may take.")] = 30.0,
    refine: Annotated[bool, typer.Option(help="Improve the plan by optimal control.")] = False,
    for_driving: Annotated[bool, typer.Option(help="Leave room for a path follower.")] = False,
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting, such as cusp_penalty=2."),
    ] = None,
) -> None:
    from minifleet.model.vehicle import load_vehicle
    from minifleet.planning.failures import Deadline
    from minifleet.planning.query import check_ends
    from minifleet.world.loading import load_world

    geometry = load_vehicle(vehicle).geometry
    room = load_world(world, geometry)
    ends = _pose("start", start, room.start, geometry), _pose("goal", goal, room.goal, geometry)
    settings = _settings(for_driving, setting or [])
    Deadline(timeout)  # what is plainly wrong is refused before anything slow
    check_ends(geometry, room, *ends)

    plan = _ready_planner(geometry, settings).plan(room, *ends, timeout=timeout, refine=refine)
    plan.save(out)
    print(
        f"{out}: {plan.length:.3f} m, {plan.cusps} cusp(s), planned in {plan.planning_time:.3f} s"
    )
    if plot:
        from minifleet.ui.drawing import save
        from minifleet.ui.plan_picture import plan_figure

        save(plan_figure(room, geometry, plan), plot)


def _pose(
    name: str, text: str | None, default: tuple[float, ...] | None, geometry: "Geometry"
) -> tuple[float, ...]:
    if text is None:
        if default is None:
            raise BadInput(f"this world has no {name} of its own; give --{name}={_POSE}")
        return default
    pose = pose_numbers(name, text)
    try:
        return tuple(geometry.full_pose(pose).tolist())
    except BadInput as error:
        raise BadInput(f"--{name}: {error}") from None


def _settings(for_driving: bool, assignments: list[str]) -> "PlannerSettings":
    from pydantic import ValidationError

    from minifleet.files.document import explain
    from minifleet.planning.settings import DrivingSettings, PlannerSettings

    values = dict(assignment.partition("=")[::2] for assignment in assignments)
    try:
        return (DrivingSettings if for_driving else PlannerSettings).model_validate(values)
    except ValidationError as error:
        raise BadInput(f"--set: {explain(error.errors()[0])}") from None


def _ready_planner(geometry: "Geometry", settings: "PlannerSettings") -> "Planner":
    from rich.console import Console
    from rich.progress import Progress

    from minifleet.planning.planner import Planner

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        task = bars.add_task("Starting", total=None)

        def show(done: int, total: int) -> None:
            what = "Solving this vehicle's primitives, once"
            bars.update(task, description=what, completed=done, total=total)
            if done == 0 and not console.is_terminal:
                print(what, file=sys.stderr)

        return Planner(geometry, settings, show)
