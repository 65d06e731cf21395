from typing import Annotated

import typer

from minifleet.errors import BadInput


def command(
    vehicle: Annotated[
        str, typer.Argument(help="A vehicle with a range_observer.")
    ] = "sonar_rover",
    period: Annotated[float, typer.Option(help="Seconds between measurements.")] = 0.1,
    speed: Annotated[float, typer.Option(help="m/s; the process noise grows with it.")] = 0.3,
    fixed_position: Annotated[bool, typer.Option(help="The vehicle is on a stand.")] = False,
    fred: Annotated[bool, typer.Option(help="FRED's published model, in its units.")] = False,
    series: Annotated[
        bool | None, typer.Option("--series/--exact", help="Series by default only with --fred.")
    ] = None,
) -> None:
    from minifleet.estimation.range_kf import DistanceFilter, RangeFilterSettings
    from minifleet.estimation.range_model import fred_system
    from minifleet.model.vehicle import load_vehicle
    from minifleet.stack.component import Context
    from minifleet.stack.composition import vehicle_nodes
    from minifleet.stack.scenario import Backend, Member, Scenario
    from minifleet.world.world import World

    if not (1e-3 <= period <= 10 and abs(speed) <= 100):
        raise BadInput("give --period in seconds, from 0.001 to 10, and --speed in m/s")
    if fred:
        system = fred_system(period, fixed_position, series is not False)
        print("state: distance (cm), its rate (cm/s); input: PWM; measured: cm, pulses/s")
    else:
        loaded = load_vehicle(vehicle)
        scenario = Scenario(World(), (member := Member("it", loaded, ()),))
        nodes = vehicle_nodes(member, Backend.SIM)
        blocks = (node.settings_in(Context(scenario, node.name, member.name)) for node in nodes)
        settings = next((s for s in blocks if isinstance(s, RangeFilterSettings)), None)
        if settings is None:
            raise BadInput(f"{loaded.source.path}: this vehicle has no range_observer")
        if fixed_position:
            settings = settings.model_copy(update={"fixed_position": True})
        system = DistanceFilter(loaded, settings).system(period, speed, bool(series))
        print("state and measured: distance (m), speed (m/s); input: the speed ordered (m/s)")
    steady, form = system.steady_state(), "10.4f" if fred else "12.4g"
    matrices = {"F": system.f, "G": system.g[:, None], "H": system.h, "Q": system.q, "R": system.r}
    matrices |= {"predicted P": steady.predicted, "estimated P": steady.estimated}
    for name, matrix in (matrices | {"gain": steady.gain}).items():
        for label, row in zip((name, ""), matrix.round(15) + 0.0, strict=True):
            print(f"{label:12}" + "".join(f"{value:{form}}" for value in row))
    for test in ("stable", "observable", "reachable"):
        print(f"{test + ':':12}{'yes' if getattr(system, test) else 'no'}")
