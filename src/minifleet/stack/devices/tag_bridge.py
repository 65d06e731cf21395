"""An overhead camera and printed tags, in place of motion capture."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import cv2

from minifleet.errors import BadInput
from minifleet.hardware.camera import VideoSource
from minifleet.model.lens import Lens
from minifleet.model.values import Image, MocapFrame
from minifleet.perception.tags.dictionary import Tag
from minifleet.perception.tags.overhead import Overhead
from minifleet.perception.tags.reader import TagReader, in_grey
from minifleet.stack.component import Context
from minifleet.stack.devices.topic_camera import TopicSource
from minifleet.stack.mocap import MocapBridge
from minifleet.stack.scenario import Backend
from minifleet.stack.tag_layout import TagLayout, TagSettings

SETTLE = 3  # frames in which the floor tags must stand still
LEAST_CELL = 3.0  # pixels along a tag's cell, below which it is often missed
SIZE_TOLERANCE = 0.03  # share; an error in a tag's height shows as one in its size


class Pictures(Protocol):
    def receive(self, now: float) -> Image | None: ...
    def problem(self, now: float) -> str: ...
    def close(self) -> None: ...


class TagBridge(MocapBridge[TagSettings]):
    settings_type = TagSettings
    rate = 200.0  # how often it looks for a picture

    @classmethod
    def check(cls, context: Context, settings: TagSettings) -> None:
        TagLayout(context.scenario, settings)
        if context.backend is Backend.HARDWARE and not (settings.calibration or settings.topic):
            message = "'calibration' is missing; `minifleet calibrate` writes one"
            raise context.scenario.source.fault(("mocap",), message)

    def __init__(self, context: Context, settings: TagSettings) -> None:
        super().__init__(context, settings)
        cv2.setNumThreads(1)  # on tiles this small, a pool of threads costs more than it saves
        self.layout = TagLayout(context.scenario, settings)
        self._reader = TagReader(self.layout.dictionary, self.layout.labels)
        self._overhead: Overhead | None = None
        self._tags: list[Tag] = []
        self._fault = "no picture has been read yet"
        self._pictures = self.open()

    def open(self) -> Pictures:
        settings = self.settings
        if settings.topic:
            beside = re.sub(r"\w+(/compressed)?$", "camera_info", settings.topic, count=1)
            return TopicSource(self, settings.topic, None if settings.calibration else beside)
        assert settings.calibration
        file = self.context.scenario.source.path.parent / str(settings.source)
        source = str(file) if file.is_file() else settings.source
        return VideoSource(source, settings.calibration.size, settings.expected_rate)

    def lens(self) -> Lens:
        pictures = self._pictures
        lens = self.settings.calibration or (isinstance(pictures, TopicSource) and pictures.lens)
        assert lens  # or there would have been no picture
        return lens

    def frames(self, now: float) -> list[MocapFrame]:
        frames = []
        if image := self._pictures.receive(now):
            try:
                frames = self._read(self.exposed_at(now, image), image)
            except BadInput as error:
                self._fault = str(error)
        self.problem = self._pictures.problem(now) or self._fault
        return frames

    def exposed_at(self, now: float, image: Image) -> float:
        """A device's picture is stamped when it arrives, and a topic's by its own driver."""
        latency = self.settings.latency
        if self.settings.topic:
            return image.stamp if latency is None else min(image.stamp, now - latency)
        usual = self.context.scenario.mocap_quality.delay
        return image.stamp - (usual if latency is None else latency)

    def findings(self) -> Iterator[tuple[str, bool, str]]:
        yield from super().findings()
        if not (self._overhead and (viewpoint := self._overhead.viewpoint)):
            return
        hung = f"{viewpoint.position[2]:.2f} m high, tilted by {math.degrees(viewpoint.tilt):.0f}°"
        yield "camera", True, hung
        yield "floor tags", True, f"within {1000 * self._overhead.misfit:.1f} mm of their places"
        sides = {tag.id: math.dist(*tag.corners[:2]) for tag in self._tags}
        if sides:
            smallest = min(sides, key=sides.__getitem__)
            fine = sides[smallest] >= LEAST_CELL * self.layout.dictionary.cells
            text = f"tag {smallest} is {sides[smallest]:.0f} pixels wide"
            yield "smallest tag", fine, text + "; print larger ones" * (not fine)
        printed = self.settings.tag_size
        for number, size in self._overhead.sizes.items():
            if "tag_size" in self.settings.model_fields_set:
                fine = abs(size / printed - 1) <= SIZE_TOLERANCE
                remedy = f"; tag_size is {1000 * printed:.0f} mm, so check the print and its height"
                yield (
                    f"tag {number}",
                    fine,
                    f"seems {1000 * size:.0f} mm wide" + remedy * (not fine),
                )

    def retune(self, settings: TagSettings) -> None:
        free = {"latency", "expected_rate", "offset", "check_start", "check_upright"}
        if settings.model_dump(exclude=free) != self.settings.model_dump(exclude=free):
            raise BadInput("the camera and its tags cannot change while it runs")
        super().retune(settings)

    def close(self) -> None:
        self._pictures.close()

    def _read(self, stamp: float, image: Image) -> list[MocapFrame]:
        lens, layout = self.lens(), self.layout
        lens.check_size(image.pixels.shape[1], image.pixels.shape[0], "the overhead camera")
        if self._overhead is None or self._overhead.lens != lens:
            self._overhead = layout.overhead(lens, SETTLE)
        urgent = layout.wearers if self._overhead.viewpoint else layout.labels
        self._tags = self._reader.read(stamp, in_grey(image.pixels), urgent)
        bodies = self._overhead.locate(stamp, self._tags)
        self._fault, self.remark = self._overhead.problem, self._overhead.warning
        named = (replace(body, name=layout.wearers[body.id].name) for body in bodies)
        return [] if self._fault else [MocapFrame(stamp, tuple(named))]
