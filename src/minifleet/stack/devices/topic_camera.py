"""Pictures from any topic of raw or compressed images."""

from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from minifleet.errors import BadInput
from minifleet.files.spec import Spec
from minifleet.model.lens import Lens
from minifleet.model.values import Image
from minifleet.stack.camera import CameraDevice
from minifleet.stack.component import Component, Context
from minifleet.stack.foreign import CameraInfo, TopicName, foreign, stream_problem


class TopicSource:
    """What `VideoSource` is for a device. With `info`, it waits for the lens's calibration."""

    def __init__(self, reader: Component[Any], topic: str, info: str | None) -> None:
        self.images = reader.reads(foreign(topic, Image), wakes=True)
        self._info = reader.reads(foreign(info, CameraInfo), queued=False) if info else None
        self._latest: float | None = None

    @property
    def lens(self) -> Lens | None:
        return self._info.latest.lens if self._info and self._info.latest else None

    def receive(self, now: float) -> Image | None:
        if not (images := self.images.drain()):
            return None
        self._latest = images[-1].stamp
        return None if self._info and not self.lens else images[-1]

    def problem(self, now: float) -> str:
        problem = self.images.fault or stream_problem(now, self._latest, self.images.topic.name)
        if self._info and not self.lens:
            return problem or self._info.fault or stream_problem(now, None, self._info.topic.name)
        return problem

    def close(self) -> None:
        pass


class TopicSettings(Spec):
    topic: TopicName
    """Of `CompressedImage`, or of `Image` in grey, RGB, BGR, YUYV, UYVY or 8-bit Bayer."""
    info: TopicName | None = None
    """A `camera_info` topic. Pictures are redrawn from its lens to that of `sensors.camera`."""


class TopicCamera(CameraDevice[TopicSettings]):
    settings_type = TopicSettings

    def __init__(self, context: Context, settings: TopicSettings) -> None:
        super().__init__(context, settings)
        self._source = TopicSource(self, settings.topic, settings.info)
        if self._source.images.topic.name == self.images.topic.name:
            raise BadInput(f"{settings.topic} is this node's own output; name the camera's topic")

    def capture(self, now: float) -> Image | None:
        image, lens = self._source.receive(now), self._source.lens
        if not (image and lens):
            return image
        lens.check_size(image.pixels.shape[1], image.pixels.shape[0], self.settings.topic)
        maps = _redrawing(lens, self.camera.lens(*(self.camera.image_size or lens.size)))
        pixels = cv2.remap(image.pixels, *maps, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return Image(image.stamp, np.asarray(pixels, dtype=np.uint8))

    def diagnosis(self, now: float) -> str:
        return self._source.problem(now)

    def retune(self, settings: TopicSettings) -> None:
        raise BadInput("the topic cannot change while it runs")


@lru_cache(maxsize=2)
def _redrawing(real: Lens, described: Lens) -> tuple[Any, Any]:
    places = described.map_from(real).astype(np.float32)
    return cv2.convertMaps(places[..., 0], places[..., 1], cv2.CV_16SC2)
