"""Frames from anything that OpenCV opens: a device, a video file, a stream."""

import threading
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.model.values import Image

SILENCE = 0.5  # s without a new picture
_RETRY = 0.5  # s


class VideoSource:
    """Reads in a thread of its own, so that the newest frame never waits behind older ones.

    A file plays once, at its own rate. A live picture that repeats exactly is frozen, since
    a real sensor has noise, and is not passed on.
    """

    def __init__(self, source: int | str, size: tuple[int, int] | None, rate: float) -> None:
        self._source, self._size, self._rate = source, size, rate
        self._is_file = isinstance(source, str) and Path(source).is_file()
        self._newest: tuple[float, NDArray[np.uint8]] | None = None
        self._given = self._heard = float("-inf")
        self._fault = f"the camera {self} has sent no picture yet"
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_reading, daemon=True)
        self._thread.start()

    def __str__(self) -> str:
        return str(self._source).rpartition("@")[2]  # a stream's address may hold a password

    def receive(self, now: float) -> Image | None:
        """The newest picture, if it is new."""
        newest = self._newest
        if newest is None or newest[0] == self._given:
            return None
        self._given, pixels = newest
        self._heard = now - (time.monotonic() - self._given)
        return Image(self._heard, pixels)

    def problem(self, now: float) -> str:
        """What is wrong and how to put it right, or nothing."""
        return "" if now - self._heard <= SILENCE else self._fault

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=1)

    def _keep_reading(self) -> None:
        while not self._closed.is_set():
            capture = cv2.VideoCapture(self._source)
            if capture.isOpened():
                self._fault = f"the camera {self} has frozen or been unplugged; plug it in again"
                self._read(capture)
                capture.release()
                if self._is_file:
                    self._fault = f"the video {self} has ended"
                    return
            else:
                self._fault = (
                    f"cannot open the camera {self}; check `source`, the cable, "
                    "and that you are in the group `video`"
                )
            self._closed.wait(_RETRY)

    def _read(self, capture: cv2.VideoCapture) -> None:
        if not self._is_file:
            # The buffers stay as they are: this thread keeps them empty, and with only one,
            # V4L2 loses every other frame.
            capture.set(cv2.CAP_PROP_FPS, self._rate)
            if self._size:
                capture.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
                capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        period = 1 / (capture.get(cv2.CAP_PROP_FPS) or self._rate) if self._is_file else 0.0
        due = time.monotonic()
        while not self._closed.wait(max(0.0, due - time.monotonic())) and capture.grab():
            grabbed, due = time.monotonic(), due + period
            decoded, pixels = capture.retrieve()
            if decoded and (self._is_file or not self._repeats(pixels)):
                self._newest = grabbed, np.asarray(pixels, dtype=np.uint8)

    def _repeats(self, pixels: NDArray[Any]) -> bool:
        return self._newest is not None and np.array_equal(pixels, self._newest[1])
