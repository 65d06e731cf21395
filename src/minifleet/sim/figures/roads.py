"""How a vehicle kept to its road."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from minifleet.model.arrays import Floats
from minifleet.model.geometry import Geometry
from minifleet.model.kinematics import all_axles
from minifleet.sim.figures.lines import ahead_of, rms
from minifleet.sim.logbook import Track
from minifleet.sim.record import Record
from minifleet.world.roads import Road, nearest_road

KEYS = {
    "along_road": "Metres that it got along the road.",
    "lane_offset_rms": "Metres from the lane's centre to the point between its axles.",
    "share_in_lane": "The share of the time with every wheel inside the right lane.",
    "stop_line_gaps": "Metres from the bumper to the stop line, at each stop.",
}


@dataclass(frozen=True)
class RoadTrack:
    """For each pose of a run, where the tractor was on the road."""

    stations: Floats  # of its rear axle, counted on from lap to lap
    offsets: Floats  # of the point between its axles, left of the middle of the right lane
    margins: Floats  # from the outside of the worst wheel to the paint of that lane's lines


def on_road(road: Road, geometry: Geometry, poses: Floats) -> RoadTrack:
    tractor = all_axles(np.ascontiguousarray(poses), geometry.links)[:, 0]

    def locate(ahead: float, left: float) -> tuple[Floats, Floats]:
        stations, lefts = road.course.locate(ahead_of(tractor, ahead, left))
        return stations, lefts + road.lane_width / 2

    half = geometry.body.width / 2
    wheels = [locate(ahead, left)[1] for ahead in (0, geometry.wheelbase) for left in (-half, half)]
    stations = locate(0, 0)[0]
    return RoadTrack(
        np.unwrap(stations, period=road.course.length) if road.closed else stations,
        locate(geometry.wheelbase / 2, 0)[1],
        (road.lane_width - road.line_width) / 2 - np.abs(wheels).max(axis=0),
    )


def stop_gaps(road: Road, geometry: Geometry, poses: Floats, speeds: Floats) -> list[float]:
    """From the bumper to the stop line, each time the vehicle came to rest near one."""
    halts = poses[1:][(speeds[1:] == 0) & (speeds[:-1] > 0)]
    if not len(halts) or not road.junctions:
        return []
    bumpers = on_road(road, geometry, halts).stations + geometry.body.front
    gaps = [min(road.course.ahead(road.junctions, bumper).tolist(), key=abs) for bumper in bumpers]
    return [gap for gap in gaps if abs(gap) < road.lane_width]


def figures(record: Record, track: Track) -> dict[str, Any]:
    geometry, poses = track.member.vehicle.geometry, track.poses
    if not (roads := record.scenario.world.roads):
        return {}
    road = nearest_road(roads, poses[0])
    run = on_road(road, geometry, poses[:: 1 + len(poses) // 5000])
    return {
        "along_road": run.stations[-1] - run.stations[0],
        "lane_offset_rms": rms(run.offsets),
        "share_in_lane": np.mean(run.margins > 0),
        "stop_line_gaps": stop_gaps(road, geometry, poses, track.speeds),
    }
