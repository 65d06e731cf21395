"""The base of every real camera: it passes on only pictures that fit the camera file."""

from abc import abstractmethod

from minifleet.errors import BadInput
from minifleet.model.values import Image
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Settings


class CameraDevice(Component[Settings]):
    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        assert context.vehicle.sensors.camera  # or there would be no such node
        self.camera = context.vehicle.sensors.camera
        self.images = self.writes(topics.IMAGE)
        self._misfit = ""

    @abstractmethod
    def capture(self, now: float) -> Image | None:
        """The newest picture, if it is new. Raises `BadInput` for one that cannot be used."""

    @abstractmethod
    def diagnosis(self, now: float) -> str:
        """What is wrong and how to put it right, or nothing."""

    def step(self, now: float) -> None:
        try:
            if image := self.capture(now):
                height, width = image.pixels.shape[:2]
                self.camera.check_size(width, height, "camera")
                self._misfit = ""
                self.images.send(image)
        except BadInput as error:
            self._misfit = str(error)
        self.problem = self.diagnosis(now) or self._misfit
