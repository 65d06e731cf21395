"""One skill on one random vehicle, judged on the truth. Each returns what went wrong."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks import random_vehicles as vehicles
from minifleet.behaviour.line.settings import default_settings
from minifleet.model.vehicle import Block
from minifleet.sim.figures.lines import ahead_of, stations
from minifleet.sim.record import Record
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.graph import GraphEntry
from minifleet.world.lines import Line
from minifleet.world.random_tracks import RADII, random_track
from minifleet.world.world import World

PATIENCE = 600.0  # s
HEADWAY = 1.0  # s; the collision monitor allows no gap that is too short to stop in
MOCAP = {"sensors": {"mocap": {}}}


def _components(*names: str) -> Block:
    return {"components": dict.fromkeys(names)}


def _verdict(record: Record, complaint: str = "") -> str:
    touched = [f"contact: {name}" for name, track in record.tracks.items() if track.contacts]
    return "; ".join([*touched, *record.failures]) or complaint


def _track(file: Block, tape: float, seed: int) -> Line:
    points = random_track(seed) * vehicles.tightest_radius(file) / RADII[0]
    return Line(points[:-1], tape, closed=True)


def _line_vehicle(drive: str, chance: random.Random) -> tuple[Block, list[Block], float]:
    file = vehicles.chassis(drive, chance)
    sensors, tape = vehicles.line_sensors(file, chance)
    encoder = vehicles.encoder(file, chance) if chance.random() < 0.75 else {}
    return file, [sensors, encoder], tape


def drive_until(simulation: Simulation, done: Callable[[], bool]) -> Record:
    """Then the scenario ends, and with it the endless orders."""
    director = simulation.director
    while not (director.finished or done()):
        simulation.run_for(0.5)
    director.scenario = replace(director.scenario, duration=simulation.now)
    return simulation.finish()


def _along(record: Record, name: str, line: Line) -> np.ndarray:
    """How far along the line the axle has come, at each moment."""
    poses = record.tracks[name].poses
    along = np.unwrap(stations(line, poses[:, :2], poses[:, 2]), period=line.course.length)
    return along - along[0]


def lapped(record: Record, name: str, line: Line) -> float:
    return _along(record, name, line)[-1] / line.course.length


def _on_the_line(line: Line, front: float, station: float) -> tuple[float, ...]:
    """With the axle at that station, and the front over the tape too."""
    (x, y, _), (ahead_x, ahead_y, _) = line.course.pose([station, station + front]).tolist()
    return x, y, math.atan2(ahead_y - y, ahead_x - x)


def rolled(simulation: Simulation, name: str) -> float:
    motors = simulation.node("/simulator").vehicles[name].plant.motors
    return sum(motor.travel for motor in motors) / len(motors)


def follow_line(drive: str, seed: int) -> str:
    """A whole lap."""
    file, equipment, tape = _line_vehicle(drive, random.Random(f"line {drive} {seed}"))
    vehicle, line = (
        vehicles.built(file, *equipment, _components("line_follower")),
        _track(file, tape, seed),
    )
    member = Member("a", vehicle, _on_the_line(line, vehicle.geometry.body.front, 0.0))
    order, lap = Event(at=0, vehicle="a", do="follow_line"), line.course.length
    simulation = Simulation(Scenario(World(lines=(line,)), (member,), (order,), PATIENCE), seed)
    record = drive_until(simulation, lambda: rolled(simulation, "a") > 1.05 * lap)
    share = lapped(record, "a", line)
    return _verdict(record, "" if share >= 1 else f"it drove {share:.0%} of the lap")


def platoon(drive: str, seed: int) -> str:
    """Three alike for half a lap. Once under way, no gap is off by more than 15 % in RMS."""
    chance = random.Random(f"platoon {drive} {seed}")
    file, equipment, tape = _line_vehicle(drive, chance)
    equipment += [vehicles.sonar(file, chance), _components("line_follower", "platoon")]
    vehicle, line = vehicles.built(file, *equipment), _track(file, tape, seed)
    body, names = vehicle.geometry.body, ("a", "b", "c")
    gap = body.length * chance.uniform(1.0, 1.5)
    speed = min(default_settings(vehicle, tape)["speed"], gap / HEADWAY)
    members = tuple(
        Member(name, vehicle, _on_the_line(line, body.front, -n * (gap + body.length)))
        for n, name in enumerate(names)
    )
    orders = (
        Event(at=0, vehicle="a", do="follow_line", speed=speed),
        Event(at=0, vehicle="b", do="platoon", leader="a", gap=gap),
        Event(at=0, vehicle="c", do="platoon", leader="b", gap=gap),
    )
    simulation = Simulation(Scenario(World(lines=(line,)), members, orders, PATIENCE), seed)
    record = drive_until(simulation, lambda: rolled(simulation, "a") > line.course.length / 2)
    poses = [record.tracks[name].poses for name in names]
    under_way, worst = _along(record, "a", line) > line.course.length / 5, 0.0
    for ahead, behind in pairwise(poses):
        tail = stations(line, ahead_of(ahead, -body.rear), ahead[:, 2])
        nose = stations(line, ahead_of(behind, body.front), behind[:, 2])
        errors = line.course.ahead(tail - nose, 0.0)[under_way] / gap - 1
        worst = max(worst, float(np.sqrt(np.mean(errors**2))) if len(errors) else math.inf)
    return _verdict(record, "" if worst <= 0.15 else f"a gap is {worst:.0%} off")


def route(drive: str, seed: int) -> str:
    """Between two nodes of a skewed grid, facing any way. A third have no line follower."""
    chance = random.Random(f"route {drive} {seed}")
    file, equipment, tape = _line_vehicle(drive, chance)
    if chance.random() < 2 / 3:
        equipment.append(_components("line_follower"))
    vehicle = vehicles.built(file, *equipment, MOCAP, _components("router"))
    step = 3.5 * vehicles.tightest_radius(file)
    nodes = {
        f"{i}{j}": (
            step * (i + chance.uniform(-0.15, 0.15)),
            step * (j + chance.uniform(-0.15, 0.15)),
        )
        for i in range(3)
        for j in range(2)
    }
    roads = [("00", "10"), ("10", "20"), ("01", "11"), ("11", "21"), ("00", "01"), ("20", "21")]
    entry = GraphEntry(width=tape, nodes=nodes, edges=[{"between": road} for road in roads])
    graph, (start, goal) = entry.laid(), chance.sample(sorted(nodes), 2)
    world = World(lines=tuple(edge.line for edge in graph.edges), graph=graph)
    member = Member("a", vehicle, (*nodes[start], chance.uniform(-math.pi, math.pi)))
    order = Event(at=0, vehicle="a", do="route_to", node=goal)
    record = simulate(Scenario(world, (member,), (order,), PATIENCE), seed)
    miss = math.dist(record.tracks["a"].poses[-1, :2], nodes[goal]) / vehicle.geometry.length
    return _verdict(record, "" if miss <= 0.25 else f"it rests {miss:.2f} lengths from the node")


def approach(drive: str, seed: int) -> str:
    """Forwards or backwards. A differential drive has encoders, or it could not go straight."""
    chance = random.Random(f"approach {drive} {seed}")
    file = vehicles.chassis(drive, chance)
    counts = drive == "differential" or chance.random() < 0.6
    equipment = vehicles.sonar(file, chance), vehicles.encoder(file, chance) if counts else {}
    vehicle = vehicles.built(file, *equipment, _components("range_observer", "rover"))
    length, front = vehicle.geometry.length, vehicle.geometry.body.front
    start, target = (length * chance.uniform(0.7, 4.5) for _ in range(2))
    world = World(bounds=(-20 * length, -20 * length, 0.0, 20 * length))
    member = Member("a", vehicle, (-start - front, 0.0, chance.uniform(-0.05, 0.05)))
    order = Event(at=0, vehicle="a", do="approach", distance=target)
    record = simulate(Scenario(world, (member,), (order,), PATIENCE), seed)
    error = abs(-ahead_of(record.tracks["a"].poses[-1:], front)[0, 0] - target)
    return _verdict(record, "" if error <= max(0.005, 0.02 * length) else f"{error:.3f} m off")
