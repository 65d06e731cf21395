import itertools
import math

import cv2
import numpy as np
import pytest

from benchmarks import lane_frames
from minifleet.errors import BadInput, JobFailed
from minifleet.files.pictures import read_picture
from minifleet.model.camera import Camera
from minifleet.model.footprint import rectangle
from minifleet.model.lens import Lens
from minifleet.perception.camera_estimate import estimate_camera
from minifleet.perception.lane_obstacles import find_feet
from minifleet.perception.lane_tracker import LaneTracker
from minifleet.perception.lanes import detect, detect_lane
from minifleet.perception.markings import Floor
from minifleet.sim.rendering import Renderer
from minifleet.world.roads import Road

CAMERA = Camera(height=0.22, pitch=0.3, horizontal_fov=1.5)
LOW = Camera(height=0.1, pitch=0.32, horizontal_fov=1.9, lane_width=0.25, image_size=(640, 480))
BARREL = Lens(
    image_width=640,
    image_height=480,
    camera_matrix=(330, 0, 335, 0, 330, 225, 0, 0, 1),
    distortion_model="equidistant",
    distortion_coefficients=(-0.05, 0.01, 0, 0),
)
STRAIGHT = Road(points=((0, 0), (9, 0)))


def picture(road, pose, camera=CAMERA, obstacles=(), seed=0):
    return Renderer(camera, [road], np.random.default_rng(seed)).render(0.0, pose, obstacles)


def test_a_floor_point_appears_where_a_pinhole_would_put_it():
    level = Camera(height=0.2, pitch=0.0, horizontal_fov=math.pi / 2)
    # The focal length is half the width, so 0.2 m down and 0.5 m left at 1 m are 20 and 50 px.
    assert level.pixels(np.array([1.0, 0.5]), 200, 100) == pytest.approx((49.5, 69.5))
    on_axis = np.array([0.22 / math.tan(0.3), 0.0])
    assert CAMERA.pixels(on_axis, 321, 241) == pytest.approx((160, 120))


def test_real_frames_come_out_as_described_however_they_are_changed(shared):
    found = list(lane_frames.readings(shared / "data" / "lanes"))
    wrong = [
        (name, change, fault)
        for name, change, lane in found
        if (fault := lane_frames.misreading(name, lane, change == "mirrored"))
    ]
    assert (len(found), wrong) == (200, [])


@pytest.mark.parametrize("paint", ["light", "dark"])
@pytest.mark.parametrize(
    "camera",
    [
        CAMERA,
        Camera(height=0.12, pitch=0.15, horizontal_fov=1.2, image_size=(640, 360)),
        Camera(height=0.35, pitch=0.6, horizontal_fov=1.9, image_size=(480, 480)),
    ],
)
def test_offset_and_heading_are_those_of_the_lane_seen_from_the_camera(camera, paint):
    road = STRAIGHT.model_copy(update={"paint": paint})
    lane = detect_lane(camera, picture(road, (1.0, -0.26, 0.15), camera))
    assert (lane.offset, lane.heading) == pytest.approx((0.06, -0.15), abs=0.025)
    assert abs(lane.curvature) < 0.1 and math.isnan(lane.stop_line) and lane.confidence > 0.7


@pytest.mark.parametrize(("side", "radius"), [(1, 1.7), (-1, -1.3)])
def test_curvature_is_that_of_the_lane_and_positive_to_the_left(side, radius):
    road = Road(points=((0, 0), (3, 0), (3, 3 * side)))
    lane = detect_lane(CAMERA, picture(road, road.lane_pose(1.7)))
    assert lane.curvature == pytest.approx(1 / radius, abs=0.1)


def test_one_line_is_enough():
    image = picture(STRAIGHT, (1.0, -0.2, 0.0))
    image[:, :160] = np.median(image[150:])
    lane = detect_lane(CAMERA, image)
    assert lane.found and abs(lane.offset) < 0.03


def test_only_a_stop_line_across_the_own_lane_counts():
    road = STRAIGHT.model_copy(update={"junctions": (2.0,)})
    assert detect_lane(CAMERA, picture(road, road.lane_pose(1.3))).stop_line == pytest.approx(
        0.72, abs=0.04
    )
    leaving = detect_lane(CAMERA, picture(road, road.lane_pose(2.5)))
    assert leaving.found and math.isnan(leaving.stop_line)


@pytest.mark.parametrize("blur", [0.01, 1, 4, 12])
def test_noise_holds_no_lane(blur):
    rng = np.random.default_rng(1)
    for _ in range(5):
        noise = cv2.GaussianBlur(rng.random((480, 640)), (0, 0), blur)
        image = cv2.normalize(noise, None, 0, 255, cv2.NORM_MINMAX).astype(np.uint8)
        assert not detect_lane(CAMERA, image).found


@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_blank_image_holds_no_lane(level):
    assert detect_lane(CAMERA, np.full((240, 320, 3), level, np.uint8)).confidence == 0


def test_an_image_of_another_shape_than_the_camera_file_is_refused():
    camera = CAMERA.model_copy(update={"image_size": (640, 480)})
    with pytest.raises(BadInput, match=r"640 x 360, but the camera file is for 640 x 480"):
        detect_lane(camera, np.zeros((360, 640), np.uint8))


def test_boxes_are_found_in_their_own_lanes_and_a_stop_line_is_none():
    road = STRAIGHT.model_copy(update={"junctions": (1.5,)})
    boxes = [rectangle((2.1, -0.2, 0), (0.2, 0.2)), rectangle((2.3, 0.2, 0), (0.2, 0.2))]
    for obstacles, expected in (([], (math.inf, math.inf)), (boxes, (1.0, 1.2))):
        floor = Floor(CAMERA, picture(road, (1.0, -0.2, 0.0), obstacles=obstacles, seed=3))
        feet = find_feet(floor, detect(floor).model)
        assert (feet.home, feet.other) == pytest.approx(expected, abs=0.12)


def test_the_vehicles_own_nose_is_no_obstacle_once_the_file_says_where_it_is():
    image = picture(STRAIGHT, (1.0, -0.2, 0.0))
    edge = CAMERA.pixels(np.array([0.45, 0.0]), *image.shape[1::-1])[1]
    image[round(edge) :, 70:250] = 150
    for blind, expected in ((0.0, 0.45), (0.47, math.inf)):
        floor = Floor(CAMERA.model_copy(update={"blind": blind}), image)
        assert find_feet(floor, detect(floor).model).home == pytest.approx(expected, abs=0.05)


def test_the_camera_is_estimated_from_a_straight_lane_and_a_stop_line():
    true = Camera(height=0.17, pitch=0.25, horizontal_fov=1.35, image_size=(640, 480))
    road = STRAIGHT.model_copy(update={"junctions": (1.8,), "paint": "dark"})
    image = Renderer(true, [road]).render(0.0, (1.0, -0.18, 0.0))
    found = estimate_camera({"a": image}, 0.4, stop_line=0.82)
    assert (found.height, found.pitch) == pytest.approx((0.17, 0.25), abs=0.015)
    assert (found.horizontal_fov, found.markings) == (pytest.approx(1.35, abs=0.08), "dark")
    with pytest.raises(JobFailed, match="straight lane"):
        estimate_camera({"a": np.zeros_like(image)}, 0.4, fov=1.35)


def test_the_estimate_from_a_real_frame_matches_the_fitted_file(shared):
    image = read_picture(shared / "data/lanes/dark_on_light/stop_090cm.jpg")
    found = estimate_camera({"a": image}, 0.37, stop_line=0.9)
    assert (found.height, found.pitch) == pytest.approx((0.21, 0.215), abs=0.015)
    assert found.horizontal_fov == pytest.approx(1.715, abs=0.06)


def tight_bend(side):
    """The right lane turns with a radius of its own width, from station 1."""
    middle = 0.25 * (1 - side / 2)
    corners = (0, 0), (1 + middle, 0), (1 + middle, 2 * side)
    return Road.model_construct(points=corners, radius=middle, lane_width=0.25)


@pytest.mark.parametrize("side", [1, -1])
def test_a_bend_as_tight_as_the_lane_is_wide_is_read(side):
    angles = np.linspace(0, math.tau, 40, endpoint=False)
    ring = 0.25 * (1 - side / 2) * np.column_stack([np.cos(angles), side * np.sin(angles)])
    road = Road.model_construct(
        points=tuple(map(tuple, ring)), smooth=True, closed=True, lane_width=0.25
    )
    lane = detect_lane(LOW, picture(road, road.lane_pose(0.1), LOW))
    assert lane.curvature == pytest.approx(4 * side, rel=0.1)
    assert abs(lane.heading) < 0.1 and abs(lane.offset) < 0.02


@pytest.mark.parametrize("side", [1, -1])
def test_the_tracker_keeps_its_lane_into_and_out_of_such_a_bend(side):
    road, tracker = tight_bend(side), LaneTracker(LOW)
    renderer = Renderer(LOW, [road], np.random.default_rng(0))
    poses = np.array([road.lane_pose(station) for station in np.arange(0.1, 2, 0.02)])
    for before, pose in itertools.pairwise(poses):
        distance = math.dist(before[:2], pose[:2])
        tracker.drive(distance, (pose[2] - before[2]) / distance)
        tracker.see(Floor(LOW, renderer.render(0.0, pose)))
        assert abs(tracker.model.mean[0]) < 0.02 and abs(tracker.model.mean[1]) < 0.15


def test_a_calibration_undoes_the_lens():
    camera = Camera(height=0.2, pitch=0.45, calibration=BARREL)
    image = picture(STRAIGHT, (1.0, -0.26, 0.15), camera)
    lane = detect_lane(camera, image)
    assert (lane.offset, lane.heading) == pytest.approx((0.06, -0.15), abs=0.02)
    assert abs(lane.curvature) < 0.05
    unaware = detect_lane(camera.model_copy(update={"calibration": None}), image)
    assert not abs(unaware.heading + 0.15) < 0.03
    found = estimate_camera({"a": picture(STRAIGHT, (1, -0.2, 0), camera)}, 0.4, lens=BARREL)
    assert (found.height, found.pitch) == pytest.approx((0.2, 0.45), abs=0.015)


def low_picture(pitch=0.32):
    road = STRAIGHT.model_copy(update={"lane_width": 0.25})
    return Renderer(LOW.model_copy(update={"pitch": pitch}), [road]).render(0, (1, -0.125, 0))


@pytest.mark.parametrize("post", [(60, 270, 80, 150), (250, 470, 290, 200), (560, 300, 520, 150)])
def test_a_leaning_post_does_not_mislead_the_estimate(post):
    image = cv2.line(low_picture(), post[:2], post[2:], (230,), 7)
    found = estimate_camera({"a": image}, 0.25, fov=1.9)
    assert (found.height, found.pitch) == pytest.approx((0.1, 0.32), abs=0.01)


def test_most_pictures_must_agree(caplog):
    images = {"a": low_picture(), "b": low_picture(0.45)}
    with pytest.raises(JobFailed, match="a, b disagree"):
        estimate_camera(images, 0.25, fov=1.9)
    found = estimate_camera(images | {"c": low_picture()}, 0.25, fov=1.9)
    assert found.pitch == pytest.approx(0.32, abs=0.01) and "b disagrees" in caplog.text
