"""Lane keeping by a random vehicle with default settings, on a random road scaled to suit.

Lanes are 1.7 to 2.6 times as wide as the vehicle, and up to 10 % off what its camera file says.
A third of the vehicles have a camera and nothing else, a third also encoders, and a third also
range sensors. Each must stop at a stop line, cross the junction, and drive on through the next
bend, with every wheel between the lines throughout. Boxes stand on the shoulder.
"""

import math

import numpy as np

from benchmarks.random_roads import random_road
from benchmarks.random_vehicles import SPANS
from benchmarks.road_runs import Drive, box
from minifleet.model.vehicle import Vehicle
from minifleet.sim.figures.roads import on_road, stop_gaps
from minifleet.world.roads import Road

WIDEST_LANE = 5.0  # m that a camera file allows
JUNCTION_AT, COURSE = 3.0, 16.0  # lane widths from the start


def random_chassis(drive: str, rng: np.random.Generator) -> dict:
    span = math.exp(rng.uniform(*np.log(SPANS)))
    speed = rng.uniform(0.4, 0.9) * math.sqrt(9.81 * span)  # the same Froude numbers at any size
    if drive == "ackermann":
        geometry = {"wheelbase": span, "max_steer": rng.uniform(0.4, 0.65)}
        front, rear, width = span * rng.uniform((1.1, 0.15, 0.6), (1.35, 0.35, 0.9))
    else:
        geometry = {"track_width": span}
        front, rear, width = span * rng.uniform((0.5, 0.5, 1.05), (1.0, 1.0, 1.2))
    body = {"front": front, "rear": rear, "width": width}
    slowness = max(1.0, math.sqrt(span / 0.3))
    return {
        "geometry": {"drive": drive, "max_speed": speed, "body": body, **geometry},
        "motors": {"lag": rng.uniform(0.06, 0.15) * slowness},
        "steering": {"lag": rng.uniform(0.06, 0.12), "max_rate": rng.uniform(2, 5) / slowness},
    }


def random_lane_vehicle(drive: str, equipment: int, rng: np.random.Generator) -> Vehicle:
    chassis = random_chassis(drive, rng)
    body = chassis["geometry"]["body"]
    lane = float(np.clip(rng.uniform(1.7, 2.6) * body["width"], 0.12, WIDEST_LANE))
    camera = {
        "x": rng.uniform(0.5, 1.0) * body["front"],
        "height": rng.uniform(0.4, 0.6) * lane,
        "pitch": rng.uniform(0.25, 0.4),
        "horizontal_fov": rng.uniform(1.5, 2.0),
        "lane_width": lane,
    }
    ranges = [
        {"name": "front", "pose": (body["front"], 0, 0), "max_range": 4 * lane},
        {"name": "rear", "pose": (-body["rear"], 0, math.pi), "max_range": 4 * lane},
    ]
    sensors = [("camera", camera), ("encoder", {"tick": lane / 400}), ("ranges", ranges)]
    parts = {"sensors": dict(sensors[: 1 + equipment]), "components": {"lane_follower": None}}
    return Vehicle.model_validate({"format": 1, "name": "car", **chassis, **parts})


def scaled(road: Road, lane_width: float) -> Road:
    scale = lane_width / road.lane_width
    lengths = {key: scale * getattr(road, key) for key in ("lane_width", "line_width", "shoulder")}
    points = tuple(map(tuple, (scale * np.array(road.points)).tolist()))
    return road.model_copy(update={"points": points, **lengths})


def start(drive: str, seed: int) -> Drive:
    rng = np.random.default_rng([8, seed])
    vehicle = random_lane_vehicle(drive, seed % 3, rng)
    lane = vehicle.sensors.camera.lane_width * rng.uniform(0.9, 1.1)
    lane = max(lane, 1.45 * vehicle.geometry.width)
    road = scaled(random_road(rng), lane)
    bend = road.course.stations[np.abs(road.course.headings - road.course.headings[0]) > 0][0]
    station = max(0.0, bend - 7 * lane)
    road = road.model_copy(update={"junctions": (station + JUNCTION_AT * lane,)})
    boxes = [
        box(road, f"box_{n}", station + lanes * lane, -0.9 * lane, (lane, 0.5 * lane))
        for n, lanes in enumerate(rng.uniform(7, COURSE, 2))
    ]
    return Drive(vehicle, road, seed, station, boxes, left=rng.uniform(-0.05, 0.05) * lane)


def trial(drive: str, seed: int) -> str:
    """What went wrong, if anything."""
    run = start(drive, seed)
    road, geometry = run.road, run.plant.described.geometry
    end = run.station + COURSE * road.lane_width
    run.give("follow_lane")
    patience = 10 + 6 * COURSE * road.lane_width / geometry.max_speed
    run.until(lambda: run.station > end or run.outcome, patience)
    track = run.track
    if track.contacts:
        return "contact with a box"
    if run.station < end:
        return run.outcome.message if run.outcome else f"too slow: {run.status.text}"
    if (margin := on_road(road, geometry, track.poses).margins.min()) < 0:
        return f"a wheel was {-margin / road.lane_width:.0%} of a lane over the line"
    gaps = stop_gaps(road, geometry, track.poses, track.speeds)
    return "" if gaps and min(gaps) > 0 else "did not stop before the stop line"
