"""The camera car

`lane_car` drives from rendered 320 × 240 images in the lockstep simulator, with the default
imperfections. Every run has its own random road: lanes 0.35 to 0.45 m wide while the camera file
says 0.4, inner radii from 1 m, light or dark paint, a dashed or solid middle line. Obstacles are
boxes of a random grey, which may be the floor's.

- **Laps** have a junction, and 0.3 to 1 m of missing markings. The offset is that of the point
  between the axles, while moving.
- **Overtakes** start anywhere on the road. Half the obstacles move at 0.2 to 0.6 m/s. In a quarter
  of the runs a second box stands in the other lane for 8 s. "Back in lane" is from the tail's
  passing the obstacle's nose to all four wheels being in the lane.
- **Parkings** pass one or two gaps of 0.3 to 0.55 m, and must end wholly inside the next, of 0.7 to
  0.9 m by 0.3 m. The car must then be back in its lane 1.5 m on.
- **The detector** is timed in CPU time on rendered colour frames of 640 × 480, each judged alone.
- **Single frames** are rendered for cameras 0.15 to 0.3 m high, 9° to 26° down and 69° to 109°
  wide, up to 80 mm and 0.2 rad off the lane's centre line, and judged without tracking.
- **Real frames** are the 20 public ones, from the BFMC teams VROOM and iRASional, each as it is
  and changed in nine ways. The detector was developed with these frames in view.
"""

import math
import time

import cv2
import numpy as np

from benchmarks import lane_frames
from benchmarks.harness import Effort, Figure, Skipped, shared
from benchmarks.lane_trials import CAR, camera_fault, lap, overtake, parking
from benchmarks.random_roads import random_road, with_hazards
from minifleet.model.camera import Camera
from minifleet.perception.lanes import detect_lane
from minifleet.sim.rendering import Renderer


def laps(effort: Effort) -> list[Figure]:
    runs = effort.map(lap, range(effort.runs(100)), "laps")
    finished, margin = sum(run.finished for run in runs), min(run.margin for run in runs)
    worst, typical = max(run.offset for run in runs), np.median([run.offset for run in runs])
    stops = [run.stops[-1] if run.stops else math.inf for run in runs]
    return [
        Figure("laps finished", f"{finished} of {len(runs)}", "all", finished == len(runs)),
        Figure(
            "least room from a wheel to a line", f"{margin * 1e3:.0f} mm", "above 0", margin > 0
        ),
        Figure(
            "offset, RMS over a lap",
            f"{typical * 1e3:.0f} mm, at worst {worst * 1e3:.0f} mm",
            "at most 30 mm",
            worst <= 0.03,
        ),
        Figure(
            "stops short of the line",
            f"{min(stops):.3f} to {max(stops):.3f} m",
            "0 to 0.15 m",
            min(stops) >= 0 and max(stops) <= 0.15,
        ),
    ]


def overtakes(effort: Effort) -> list[Figure]:
    runs = effort.map(overtake, range(effort.runs(100)), "overtakes")
    touched, worst = sum(run.contacts > 0 for run in runs), max(run.back_within for run in runs)
    waits = [run.waited for run in runs if run.waited is not None]
    return [
        Figure(f"{len(runs)} overtakes, with a contact", str(touched), "0", touched == 0),
        Figure("back in lane within", f"{worst:.2f} m at worst", "2 m", worst <= 2),
        Figure("other lane taken: waited without leaving its own", f"{sum(waits)} of {len(waits)}"),
    ]


def parkings(effort: Effort) -> list[Figure]:
    runs = effort.map(parking, range(100, 100 + effort.runs(100)), "parkings")
    done, touched = sum(r.parked and r.resumed for r in runs), sum(r.contacts > 0 for r in runs)
    closest = f"{touched}; {min(run.clearance for run in runs) * 1e3:.0f} mm at the closest"
    return [
        Figure("parked and resumed", f"{done} of {len(runs)}", "98 %", done >= 0.98 * len(runs)),
        Figure("parkings with a contact", closest, "0", touched == 0),
    ]


def faults(effort: Effort) -> list[Figure]:
    runs = effort.map(camera_fault, range(effort.runs(20)), "faults")
    told, rest = np.max(runs, axis=0)
    measured = f"told to stop after {told:.2f} s, below 5 cm/s after {rest:.2f} s, at worst"
    return [Figure(f"{len(runs)} frozen or lost cameras, cruising", measured, "0.5 s", rest <= 0.5)]


def detector(effort: Effort) -> list[Figure]:
    cv2.setNumThreads(1)
    camera, times = CAR.sensors.camera.model_copy(update={"image_size": (640, 480)}), []
    for seed in range(effort.runs(20)):
        rng = np.random.default_rng([5, seed])
        road = with_hazards(random_road(rng), rng)
        renderer = Renderer(camera, [road], rng)
        for station in rng.uniform(0, road.course.length, 25):
            image = np.dstack([renderer.render(station, road.lane_pose(station))] * 3)
            start = time.process_time()
            detect_lane(camera, image)
            times.append(time.process_time() - start)
    mean, slow = 1e3 * np.mean(times[1:]), 1e3 * np.percentile(times[1:], 95)
    measured = f"{mean:.1f} ms a frame; 95 % within {slow:.1f} ms"
    return [Figure("the detector at 640 × 480, one core", measured, "5 ms", mean <= 5)]


def single_frames(effort: Effort) -> list[Figure]:
    errors = []
    for seed in range(effort.runs(50)):
        rng = np.random.default_rng([7, seed])
        road = random_road(rng)
        camera = Camera(
            height=rng.uniform(0.15, 0.3),
            pitch=rng.uniform(0.15, 0.45),
            horizontal_fov=rng.uniform(1.2, 1.9),
            lane_width=road.lane_width,
        )
        renderer = Renderer(camera, [road], rng)
        for station in rng.uniform(0, road.course.length, 20):
            left, turned = rng.uniform(-0.08, 0.08), rng.uniform(-0.2, 0.2)
            pose = np.add(road.lane_pose(station, left), (0, 0, turned))
            errors.append(abs(detect_lane(camera, renderer.render(station, pose)).offset + left))
    typical, most = 1e3 * np.nanpercentile(errors, [50, 95])
    measured = (
        f"lane found in {np.isfinite(errors).mean():.1%}; offset {typical:.0f} mm off, "
        f"95 % within {most:.0f} mm"
    )
    return [Figure(f"{len(errors)} single frames of random cameras", measured)]


def real_frames() -> list[Figure]:
    try:
        found = list(lane_frames.readings(shared("data", "lanes")))
    except Skipped as reason:
        return [Figure("real frames", f"skipped: {reason}")]
    right = sum(not lane_frames.misreading(n, lane, how == "mirrored") for n, how, lane in found)
    true = lane_frames.STOP_LINES
    error = np.max([abs(lane.stop_line - true[name]) for name, _, lane in found if name in true])
    return [
        Figure("real frames as described", f"{right} of {len(found)}", "all", right == len(found)),
        Figure("their stop lines", f"{error * 100:.1f} cm off at worst", "5 cm", error <= 0.05),
    ]


def measure(effort: Effort) -> list[Figure]:
    parts = laps, overtakes, parkings, faults, detector, single_frames
    return [*(figure for part in parts for figure in part(effort)), *real_frames()]
