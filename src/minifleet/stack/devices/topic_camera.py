"""Pictures from any `sensor_msgs/Image` topic."""

from minifleet.errors import BadInput
from minifleet.files.spec import Spec
from minifleet.model.values import Image
from minifleet.stack.camera import CameraDevice
from minifleet.stack.component import Context
from minifleet.stack.foreign import TopicName, stream_problem
from minifleet.stack.ports import Topic


class TopicSettings(Spec):
    topic: TopicName


class TopicCamera(CameraDevice[TopicSettings]):
    settings_type = TopicSettings

    def __init__(self, context: Context, settings: TopicSettings) -> None:
        super().__init__(context, settings)
        self._source = self.reads(Topic(settings.topic, Image), wakes=True)
        if self._source.topic == self.images.topic:
            raise BadInput(f"{settings.topic} is this node's own output; name the camera's topic")
        self._latest: float | None = None

    def capture(self, now: float) -> Image | None:
        if not (images := self._source.drain()):
            return None
        self._latest = images[-1].stamp
        return images[-1]

    def diagnosis(self, now: float) -> str:
        return stream_problem(now, self._latest, self.settings.topic)

    def retune(self, settings: TopicSettings) -> None:
        raise BadInput("the topic cannot change while it runs")
