import json
import math
import re
from contextlib import closing

import cv2
import numpy as np
import pytest

from minifleet.errors import BadInput, JobFailed
from minifleet.files.document import write_yaml
from minifleet.model.lens import load_lens, write_lens
from minifleet.perception.calibration import calibrate, find_board
from minifleet.perception.tags.dictionary import Dictionary
from minifleet.perception.tags.overhead import Overhead, Viewpoint
from minifleet.perception.tags.reader import TagReader, find_tags
from minifleet.sim.overhead import WEBCAM
from minifleet.sim.overhead_rendering import OverheadRenderer, Sheet, hang, printed
from minifleet.stack.composition import compose
from minifleet.stack.doctor import Examination, examine
from minifleet.stack.scenario import Backend, load_scenario
from minifleet.stack.tag_layout import TagLayout
from minifleet.ui.tag_sheets import PAPERS, tag_page, write_sheets
from stage import minifleet

LENS = WEBCAM.scaled(960, 540)
FLOOR = {0: (0.1, 0.1), 1: (1.5, 0.1), 2: (1.5, 0.9), 3: (0.1, 0.9)}
BODY, HEIGHT = (0.6, 0.4, 2.0), 0.2


class Room:
    def __init__(self, dictionary="DICT_4X4_50", floor=FLOOR):
        self.dictionary, rng = Dictionary(dictionary), np.random.default_rng(0)
        viewpoint = hang(LENS, np.array(list(FLOOR.values())), rng, 1.7)
        self.renderer = OverheadRenderer(LENS, viewpoint, rng)
        self.tags = {n: self.sheet(n, (*place, n), 0.0) for n, place in FLOOR.items()}
        self.tags[7] = self.sheet(7, BODY, HEIGHT)
        self.reader = TagReader(self.dictionary, [*floor, 7])
        self.overhead, self.now = Overhead(LENS, floor, {7: HEIGHT}, settle=2), 0.0

    def sheet(self, number, pose, height):
        return Sheet(pose, height, (0.13, 0.13), printed(self.dictionary.pattern(number)))

    def picture(self):
        return self.renderer.render(list(self.tags.values()))

    def watch(self, frames=1):
        for _ in range(frames):
            self.now += 1 / 30
            found = self.overhead.locate(self.now, self.reader.read(self.now, self.picture(), [7]))
        return [(body.x, body.y, body.heading) for body in found]


def near(pose):
    return [
        (
            pytest.approx(pose[0], abs=1e-3),
            pytest.approx(pose[1], abs=1e-3),
            pytest.approx(pose[2], abs=0.01),
        )
    ]


@pytest.mark.parametrize("dictionary", ["DICT_4X4_50", "DICT_6X6_250", "DICT_APRILTAG_36h11"])
def test_a_raised_tag_is_located_through_a_tilted_and_distorting_lens(dictionary):
    assert Room(dictionary).watch(2) == near(BODY)


def test_a_tag_is_followed_as_it_speeds_up_and_found_again_after_being_carried():
    room = Room()
    room.watch(2)
    for step in range(12):  # 8 m/s², up to 3 m/s
        pose = (0.6 + 4 * (step / 30) ** 2, 0.4, 2.0 - 0.2 * step)
        room.tags[7] = room.sheet(7, pose, HEIGHT)
        assert room.watch() == near(pose)
    room.tags[7] = room.sheet(7, (0.35, 0.6, -1.0), HEIGHT)
    assert room.watch(7) == near((0.35, 0.6, -1.0))


def test_a_bump_gives_no_false_pose_and_is_reported():
    room = Room()
    room.watch(2)
    before, turn = room.renderer.viewpoint, cv2.Rodrigues(np.array([0.01, 0.0, 0.004]))[0]
    room.renderer.aim(Viewpoint(before.position + 0.01, turn @ before.rotation))
    assert room.watch() == [] and "the camera was bumped" in room.overhead.problem
    assert room.watch(2) == near(BODY) and "has found its place" in room.overhead.warning


def test_a_floor_tag_may_be_covered_later_and_one_that_is_kicked_is_named():
    room = Room()
    room.watch(2)
    del room.tags[0]
    room.tags[2] = room.sheet(2, (1.48, 0.9, 2), 0.0)
    assert room.watch(2) == near(BODY) and "floor tag 2 has moved" in room.overhead.warning
    room.tags = {7: room.tags[7]}
    assert room.watch(32) == [] and "no floor tag is seen" in room.overhead.problem


def test_a_second_tag_with_the_same_id_stops_the_poses_until_it_is_gone():
    room = Room()
    room.watch(2)
    room.tags["twin"] = room.sheet(7, (1.2, 0.6, 0), 0.0)
    assert room.watch(19) == [] and "has the id 7" in room.overhead.problem
    del room.tags["twin"]
    assert room.watch() == near(BODY)


@pytest.mark.parametrize(
    ("floor", "message"),
    [
        (FLOOR | {4: (0.8, 0.1)}, "floor tag 4 is not seen"),
        (FLOOR | {2: (1.5, 1.0)}, "mm off their places"),
        (FLOOR | {2: FLOOR[3], 3: FLOOR[2]}, "mm off their places"),
        ({n: (x, 1 - y) for n, (x, y) in FLOOR.items()}, "mirror image"),
    ],
)
def test_floor_tags_that_are_not_as_written_give_no_pose(floor, message):
    room = Room(floor=floor)
    assert room.watch(3) == [] and message in room.overhead.problem


def write_scenario(folder, body=None, **changes):
    write_lens(folder / "ost.yaml", LENS, "")
    floor_tags = {number: list(place) for number, place in FLOOR.items()}
    mocap = {"kind": "tags", "calibration": "ost.yaml", "floor_tags": floor_tags} | changes
    sensors = {"mocap": {"bodies": [body or {"id": 7, "height": HEIGHT}]}}
    car = {"name": "car", "vehicle": "race_car", "start": [*BODY], "with": {"sensors": sensors}}
    scenario = {"world": "small_yard", "duration": 9, "mocap": mocap, "vehicles": [car]}
    write_yaml(folder / "s.yaml", {"format": 1, **scenario})
    return folder / "s.yaml"


def test_track_takes_a_tags_heading_from_its_top_edge_as_opencv_draws_it(tmp_path):
    """Nothing of our renderer: OpenCV's own tags, upright on a plan of the floor."""
    plan = np.full((540, 960), 255, np.uint8)
    codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker
    for number, (x, y) in (FLOOR | {7: (0.6, 0.4)}).items():
        u, v = round(80 + 500 * x), round(520 - 500 * y)
        plan[v - 24 : v + 24, u - 24 : u + 24] = draw(codes, number, 48)
    cv2.imwrite(str(tmp_path / "plan.png"), plan)
    cv2.imwrite(str(tmp_path / "small.png"), plan[::2, ::2])
    scenario = write_scenario(tmp_path, {"id": 7})
    write_lens(tmp_path / "ost.yaml", LENS.model_copy(update={"distortion_coefficients": (0,)}), "")
    done = minifleet("track", scenario, "plan.png", "small.png", cwd=tmp_path)
    body = pytest.approx({"id": 7, "x": 0.6, "y": 0.4, "heading": math.pi / 2}, abs=1e-3)
    assert json.loads(done.stdout) == {"image": "plan.png", "bodies": [body]}
    assert done.returncode == 2 and "480 x 270, but ost.yaml is for 960 x 540" in done.stderr


@pytest.mark.xdist_group("realtime")
def test_the_doctor_checks_an_overhead_camera_and_a_tags_height(tmp_path):
    room, fourcc = Room(), cv2.VideoWriter_fourcc(*"MJPG")
    video = cv2.VideoWriter(str(tmp_path / "room.avi"), fourcc, 10, LENS.size, False)
    for _ in range(80):
        video.write(room.picture())
    video.release()
    file = write_scenario(tmp_path, {"id": 7}, source="room.avi", rate=10, tag_size=0.0975)
    scenario = load_scenario(file)
    with closing(
        compose(scenario, Backend.HARDWARE)[0].build(scenario, Backend.HARDWARE)
    ) as bridge:
        found = {each.subject: each for each in examine([Examination("/", bridge)], 1.0)}
    assert found["camera"].text.startswith("1.70 m high")
    assert all(found[subject].fine for subject in ("floor tags", "smallest tag", "body 7"))
    assert not found["tag 7"].fine and "check the print and its height" in found["tag 7"].text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"body": {"id": 2}}, "two tags have the id 2: the floor at 1.5, 0.9, and car"),
        ({"body": {"id": 50}}, "DICT_4X4_50 has no tag 50"),
        ({"body": {"name": "car"}}, "car needs the id of its tag"),
        ({"dictionary": "DICT_4X4_51"}, "did you mean 'DICT_4X4_50'"),
        ({"floor_tags": {0: [0, 0], 1: [1, 0], 2: [1, 1]}}, "four or more"),
        ({"floor_tags": {n: [n, 0] for n in range(4)}}, "lie in a row"),
        ({"calibration": None}, "'calibration' is missing"),
        ({"calibration": "gone.yaml"}, "gone.yaml: No such file"),
    ],
)
def test_a_layout_that_cannot_work_is_refused_with_its_line(tmp_path, changes, message):
    with pytest.raises(BadInput, match=rf"s\.yaml:\d+: .*{message}"):
        compose(load_scenario(write_scenario(tmp_path, **changes)), Backend.HARDWARE)


def test_a_printed_tag_has_its_true_size_and_points_forward(tmp_path):
    layout = TagLayout.of(load_scenario(write_scenario(tmp_path, tag_size=0.12)))
    tag_page(layout, 7, PAPERS["a4"]).savefig(tmp_path / "page.png", dpi=127)  # 5 pixels to a mm
    (tag,) = find_tags(layout.dictionary, cv2.imread(str(tmp_path / "page.png"), 0))
    assert tag.id == 7 and tag.corners[1] - tag.corners[0] == pytest.approx((600, 0), abs=1)
    write_sheets(tmp_path / "tags.pdf", layout, "A4")
    pages = re.findall(rb"/MediaBox \[ 0 0 595\.2\d* 841\.8", (tmp_path / "tags.pdf").read_bytes())
    assert len(pages) == 6


def board_pictures(tilt):
    rng = np.random.default_rng(1)
    squares = np.pad(np.indices((7, 10)).sum(axis=0) % 2, 1, constant_values=1) * 190.0 + 35
    renderer = OverheadRenderer(LENS, hang(LENS, np.zeros((1, 2)), rng, 1.0), rng)
    for across, down in [(0, 0), *((x, y) for x in (-0.4, 0, 0.4) for y in (-0.17, 0.17))]:
        turn = cv2.Rodrigues(tilt * rng.uniform(-1, 1, 3))[0] @ np.diag([1.0, -1.0, -1.0])
        renderer.aim(Viewpoint(-0.6 * np.array([across, down, 1]) @ turn, turn))
        yield renderer.render([Sheet((0, 0, math.pi / 2), 0.0, (0.198, 0.264), squares)]).copy()


def test_calibrate_finds_the_lens_that_took_the_pictures(tmp_path):
    for number, picture in enumerate(board_pictures(0.5)):
        cv2.imwrite(str(tmp_path / f"{number}.png"), picture)
    done = minifleet("calibrate", *tmp_path.glob("*.png"), "--out", tmp_path / "ost.yaml")
    assert done.returncode == 0, done.stderr
    rays = np.random.default_rng(0).uniform(-1, 1, (100, 2)) * (0.55, 0.3)
    assert load_lens(tmp_path / "ost.yaml").pixels(rays) == pytest.approx(LENS.pixels(rays), abs=4)


def test_boards_that_all_face_the_camera_are_refused():
    views = {str(n): find_board(each, (9, 6)) for n, each in enumerate(board_pictures(0.0))}
    with pytest.raises(JobFailed, match="tilt it"):
        calibrate(views, (9, 6), LENS.size)
