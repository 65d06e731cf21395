import time
from contextlib import closing

import cv2
import numpy as np

from hardware.equipment import until, write_video
from minifleet.hardware.camera import VideoSource


def test_a_video_plays_at_its_own_rate_and_a_slow_reader_gets_the_newest_frame(tmp_path):
    path, start = write_video(tmp_path / "a.avi", range(0, 220, 20)), time.monotonic()
    with closing(VideoSource(path, None, 20)) as source:
        until(lambda: "has ended" in source.problem(time.monotonic()))
        image = source.receive(time.monotonic())
        assert image.pixels.shape == (48, 64, 3)
        assert abs(image.pixels.mean() - 200) < 5
        assert image.stamp - start >= 10 / 50
        assert source.receive(time.monotonic()) is None


def test_a_source_that_appears_late_is_opened_and_its_frozen_picture_is_not_passed_on(tmp_path):
    with closing(VideoSource(str(tmp_path / "camera.avi"), None, 20)) as source:
        until(lambda: "cannot open the camera" in source.problem(time.monotonic()))
        write_video(tmp_path / "still.avi", [90] * 5)
        (tmp_path / "still.avi").rename(tmp_path / "camera.avi")
        until(lambda: source.receive(time.monotonic()))
        until(lambda: "frozen" in source.problem(time.monotonic()))
        assert source.receive(time.monotonic()) is None


class Webcam:
    """As OpenCV's V4L2 back end: with its only buffer in our hands, the next frame is lost."""

    def __init__(self, source):
        self.buffers, self.frame = 4, 0

    def set(self, setting, value):
        if setting == cv2.CAP_PROP_BUFFERSIZE:
            self.buffers = value

    def grab(self):
        time.sleep(0.005)
        self.frame += 1 if self.buffers > 1 else 2
        return True

    def retrieve(self):
        return True, np.full((2, 2), self.frame % 256, np.uint8)

    isOpened = release = staticmethod(lambda: True)  # noqa: N815


def test_a_webcam_keeps_enough_buffers_to_give_every_frame(monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", Webcam)
    with closing(VideoSource(0, None, 30.0)) as video:
        until(lambda: (image := video.receive(time.monotonic())) and image.pixels[0, 0] % 2)
