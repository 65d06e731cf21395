"""Scenarios on tape, for benchmarks and tests."""

from minifleet.model.vehicle import Block, load_vehicle, merged
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.lines import Line, LineEntry
from minifleet.world.world import World

UNSEEN_SEEDS = 1000  # nothing was tuned on a track or a vehicle from this seed on
NO_MOCAP = {"sensors": {"mocap": None}}
FOUR_ACROSS = [[0.075, left] for left in (0.0255, 0.0085, -0.0085, -0.0255)]
FOUR_ALONG = [[ahead, 0.007] for ahead in (0.09, 0.075, 0.06, 0.045)]


def track(seed: int) -> Line:
    return LineEntry(random=seed).laid()


def follower(**settings: object) -> Block:
    """Changes to a vehicle's line follower."""
    return {"components": {"line_follower": settings}}


def member(name: str, vehicle: str, start: tuple[float, ...], *changes: Block) -> Member:
    block: Block = {}
    for change in changes:
        block = merged(block, change)
    return Member(name, load_vehicle(vehicle).changed(block), tuple(map(float, start)))


def alone(vehicle: str, line: Line, duration: float, *changes: Block, **order: object) -> Scenario:
    """One vehicle called `a` at the line's start, with one order: by default to follow it."""
    event = Event(**{"at": 0, "vehicle": "a", "do": "follow_line"} | order)
    driver = member("a", vehicle, line.course.pose(0.0), NO_MOCAP, *changes)
    return Scenario(World(lines=(line,)), (driver,), (event,), duration)


def platoon(line: Line, count: int, duration: float, *changes: Block, gap: float = 0.2) -> Scenario:
    """Rovers `r0`, `r1` and so on, each that far behind the one before."""
    spacing = gap + load_vehicle("ev3_rover").geometry.length
    members = tuple(
        member(f"r{n}", "ev3_rover", line.course.pose(-n * spacing), *changes) for n in range(count)
    )
    events = [Event(at=0, vehicle="r0", do="follow_line")] + [
        Event(at=0, vehicle=f"r{n}", do="platoon", leader=f"r{n - 1}", gap=gap)
        for n in range(1, count)
    ]
    return Scenario(World(lines=(line,)), members, tuple(events), duration)
