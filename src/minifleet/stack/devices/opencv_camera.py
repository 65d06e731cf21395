"""Pictures from anything that OpenCV opens."""

from minifleet.files.spec import Spec
from minifleet.hardware.camera import VideoSource
from minifleet.model.values import Image
from minifleet.stack.camera import CameraDevice
from minifleet.stack.component import Context


class OpenCvSettings(Spec):
    source: int | str = 0
    """A device's number or path, a stream's address, or a video file, which plays once at its own
    rate."""


class OpenCvCamera(CameraDevice[OpenCvSettings]):
    settings_type = OpenCvSettings
    rate = 200.0  # how often it looks for a picture

    def __init__(self, context: Context, settings: OpenCvSettings) -> None:
        super().__init__(context, settings)
        self._video = self._open()

    def capture(self, now: float) -> Image | None:
        return self._video.receive(now)

    def diagnosis(self, now: float) -> str:
        return self._video.problem(now)

    def retune(self, settings: OpenCvSettings) -> None:
        super().retune(settings)
        self._video.close()
        self._video = self._open()

    def close(self) -> None:
        self._video.close()

    def _open(self) -> VideoSource:
        source = self.settings.source
        if (beside := self.context.vehicle.source.path.parent / str(source)).is_file():
            source = str(beside)
        return VideoSource(source, self.camera.image_size, self.camera.rate)
