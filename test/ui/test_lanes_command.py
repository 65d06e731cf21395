import json

import cv2
import pytest
from PIL import Image

from minifleet.errors import BadInput
from minifleet.files.pictures import read_picture, read_video
from minifleet.model.camera import Camera, load_camera
from minifleet.sim.rendering import Renderer
from minifleet.world.roads import Road
from stage import minifleet


@pytest.fixture
def folder(tmp_path):
    camera = Camera(height=0.2, pitch=0.25, horizontal_fov=1.3)
    road = Road(points=((0, 0), (6, 0)), junctions=(2.0,))
    frames = [Renderer(camera, [road]).render(0, (x, -0.23, 0)) for x in (1.2, 1.4)]
    cv2.imwrite(str(tmp_path / "lane.png"), frames[0])
    cv2.imwrite(str(tmp_path / "blank.png"), 0 * frames[0])
    video = cv2.VideoWriter(
        str(tmp_path / "run.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (320, 240)
    )
    for frame in frames:
        video.write(cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR))
    video.release()
    return tmp_path


def test_an_estimated_camera_file_serves_for_images_and_a_video(folder):
    file = folder / "camera.yaml"
    made = minifleet(
        "camera-file", folder / "lane.png", "--lane-width=0.4", "--fov=1.3", "--out", file
    )
    assert made.returncode == 0, made.stderr
    assert load_camera(file).height == pytest.approx(0.2, abs=0.01)

    names = (folder / name for name in ("lane.png", "blank.png", "run.avi"))
    done = minifleet("lanes", "--camera", file, "--draw", folder / "seen", *names)
    lane, blank, *video = map(json.loads, done.stdout.splitlines())
    assert list(lane) == [
        "image",
        "found",
        "offset",
        "heading",
        "curvature",
        "stop_line",
        "confidence",
    ]
    assert lane["offset"] == pytest.approx(0.03, abs=0.015)
    assert (blank["found"], blank["offset"], blank["stop_line"]) == (False, None, None)
    assert [frame["stop_line"] for frame in video] == pytest.approx([0.82, 0.62], abs=0.05)
    assert len(list((folder / "seen").glob("*.png"))) == 4

    Image.new("L", (320, 180)).save(folder / "wide.png")
    refused = minifleet("lanes", "--camera", file, folder / "wide.png")
    assert refused.returncode == 2 and len(refused.stderr.splitlines()) == 1
    assert (
        "wide.png: the image is 320 x 180, but the camera file is for 320 x 240" in refused.stderr
    )


def test_what_cannot_be_read_is_named(folder):
    whole = (folder / "lane.png").read_bytes()
    for content, message in ((whole[: len(whole) // 2], "damaged"), (b"", "not an image")):
        (folder / "bad.png").write_bytes(content)
        with pytest.raises(BadInput, match=f"bad.png: .*{message}"):
            read_picture(folder / "bad.png")
    (folder / "bad.mp4").write_text("no video")
    with pytest.raises(BadInput, match=r"bad\.mp4: not a video"):
        next(read_video(folder / "bad.mp4"))


def test_sixteen_bits_of_grey_read_as_eight(folder):
    grey = cv2.imread(str(folder / "lane.png"), cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(str(folder / "deep.png"), grey.astype("uint16") * 257)
    assert (read_picture(folder / "deep.png")[..., 0] == grey).all()
