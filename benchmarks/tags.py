"""An overhead camera with tags.

All pictures are rendered: 1920 × 1080, from 3 m above a 3 × 2 m floor. The lens moves the image's
corners by over 100 pixels. Each room has its own tilt of 3° to 9°, and light that falls to a
third across the floor. Blur has a σ of 1 pixel, and noise of 3 grey levels. Tags are 100 mm wide,
of `DICT_4X4_50`.

- **Errors** are of 20 tags on bodies 0.05 to 0.25 m high, which circle at 0.5 m/s and spin, among
  four floor tags. In the second row the lab has measured as with a tape: each floor tag's place
  and each height is off with a σ of 2 mm, and the focal length with one of 0.3 %.
- **Time** is processor time on one thread, from a colour picture to poses, after the first frame.
  OpenCV's detector gets every sixth frame, with its default settings, and gives only corners.
- **Parkings** are the scenario `overhead_camera` in lockstep, with the simulator's default
  imperfections. The truck has no angle sensors or encoder, and the rendered tags are its only
  measurement. It starts anywhere, facing any way, with 50 mm of room round it and the floor tags
  uncovered.
"""

import math
import time
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.parking import Run, drive, random_pose
from minifleet.model.footprint import rectangle
from minifleet.perception.tags.dictionary import Dictionary
from minifleet.perception.tags.overhead import Overhead
from minifleet.perception.tags.reader import TagReader, in_grey
from minifleet.sim.overhead import WEBCAM
from minifleet.sim.overhead_rendering import OverheadRenderer, Sheet, hang, printed
from minifleet.stack.scenario import load_scenario

FLOOR = {0: (0.1, 0.1), 1: (2.9, 0.1), 2: (2.9, 1.9), 3: (0.1, 1.9)}
CENTRES = [(x, y) for x in np.linspace(0.45, 2.55, 5) for y in np.linspace(0.3, 1.7, 4)]
ROOMS, FRAMES, PARKINGS = 20, 36, 100
PEER_EVERY = 6  # frames; it is slow
PAPER = (0.1 * 8 / 6,) * 2


def plain_detector(grey):
    codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    if hasattr(cv2.aruco, "ArucoDetector"):
        return cv2.aruco.ArucoDetector(codes).detectMarkers(grey)
    return cv2.aruco.detectMarkers(grey, codes)


def room(seed: int) -> dict[str, list]:
    cv2.setNumThreads(1)
    rng, dictionary = np.random.default_rng([3, seed]), Dictionary("DICT_4X4_50")
    viewpoint = hang(WEBCAM, np.array(list(FLOOR.values())), rng, 3.0)
    renderer = OverheadRenderer(WEBCAM, viewpoint, rng)
    heights = {10 + n: rng.uniform(0.05, 0.25) for n in range(len(CENTRES))}
    phases = rng.uniform(0, math.tau, (len(CENTRES), 2))
    floor = {number: (*place, rng.uniform(0, math.tau)) for number, place in FLOOR.items()}
    reader, exact = TagReader(dictionary, [*FLOOR, *heights]), Overhead(WEBCAM, FLOOR, heights)
    focal = 1 + rng.normal(0, 0.003) * np.array([1, 0, 0, 0, 1, 0, 0, 0, 0])
    taped = Overhead(
        WEBCAM.model_copy(update={"camera_matrix": tuple(focal * WEBCAM.camera_matrix)}),
        {number: tuple(rng.normal(place, 0.002)) for number, place in FLOOR.items()},
        {number: rng.normal(height, 0.002) for number, height in heights.items()},
    )
    found: dict[str, list] = {"exact": [], "taped": [], "ours": [], "plain": []}
    for frame in range(FRAMES):
        now, poses = frame / 30, {}
        for number, (x, y), (way, heading) in zip(heights, CENTRES, phases, strict=True):
            way += 5 * now
            poses[number] = x + 0.1 * math.cos(way), y + 0.1 * math.sin(way), heading + 2 * now
        sheets = [
            Sheet(pose, heights.get(number, 0.0), PAPER, printed(dictionary.pattern(number)))
            for number, pose in (floor | poses).items()
        ]
        picture = cv2.cvtColor(renderer.render(sheets), cv2.COLOR_GRAY2BGR)
        began = time.process_time()
        tags = reader.read(now, in_grey(picture), heights)
        bodies = exact.locate(now, tags)
        found["ours"] += [time.process_time() - began] * bool(frame)
        if frame % PEER_EVERY == 0:
            began = time.process_time()
            plain_detector(in_grey(picture))
            found["plain"].append(time.process_time() - began)
        for kind, seen in (("exact", bodies), ("taped", taped.locate(now, tags))):
            for body in seen:
                x, y, heading = poses[body.id]
                turn = math.remainder(body.heading - heading, math.tau)
                found[kind].append(
                    (1000 * math.dist((body.x, body.y), (x, y)), abs(math.degrees(turn)))
                )
    return found


def tracking(effort: Effort) -> list[Figure]:
    rooms = effort.map(room, range(effort.runs(ROOMS)), "rooms")
    exact, taped, ours, plain = (
        np.concatenate([each[key] for each in rooms]) for key in ("exact", "taped", "ours", "plain")
    )
    shown = len(rooms) * FRAMES * len(CENTRES)
    (place, heading), rough = (np.percentile(each, 95, axis=0) for each in (exact, taped))
    mean, slow = 1000 * ours.mean(), 1000 * np.percentile(ours, 99)
    return [
        Figure("tags located", f"{len(exact)} of {shown}"),
        Figure(
            "error, 95th percentile",
            f"{place:.2f} mm, {heading:.2f}°",
            "3 mm, 1°",
            bool(place <= 3 and heading <= 1),
        ),
        Figure("the same, measured with a tape", f"{rough[0]:.1f} mm, {rough[1]:.2f}°"),
        Figure(
            "a frame of 24 tags, while tracking",
            f"{mean:.1f} ms; 99 % within {slow:.1f} ms",
            "15 ms",
            bool(mean <= 15),
        ),
        Figure(f"OpenCV {cv2.__version__}'s plain detector", f"{1000 * plain.mean():.1f} ms"),
    ]


def park(seed: int) -> Run:
    scenario, rng = load_scenario("overhead_camera"), np.random.default_rng([4, seed])
    (truck,), world = scenario.members, scenario.world
    geometry, places = truck.vehicle.geometry, scenario.mocap["floor_tags"].values()
    with_tags = world.with_obstacles(rectangle((*place, 0), (0.2, 0.2)) for place in places)
    start = random_pose(with_tags, geometry, rng)
    return drive(replace(scenario, members=(replace(truck, start=start),)), seed)


def parkings(effort: Effort) -> list[Figure]:
    runs = effort.map(park, range(effort.runs(PARKINGS)), "parkings")
    parked, contacts = sum(run.parked for run in runs), sum(run.contacts for run in runs)
    errors = [(1000 * run.sideways, math.degrees(run.heading)) for run in runs]
    sideways, heading = np.percentile(errors, 95, axis=0, method="higher")
    return [
        Figure("the truck parks", f"{parked} of {len(runs)}", "98 %", parked >= 0.98 * len(runs)),
        Figure("contacts", str(contacts), "none", contacts == 0),
        Figure("final error, 95th percentile", f"{sideways:.1f} mm sideways, {heading:.2f}°"),
    ]


def measure(effort: Effort) -> list[Figure]:
    return [*tracking(effort), *parkings(effort)]
