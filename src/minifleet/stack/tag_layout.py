"""A scenario's overhead camera: its settings, and which tag lies or rides where."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from minifleet.errors import BadInput
from minifleet.estimation.mocap_gating import markers
from minifleet.files.spec import Length, NonNegative, Offset, Point, Spec, fault_at, suggestion
from minifleet.model.equipment import MocapQuality
from minifleet.model.lens import Calibration, Lens
from minifleet.perception.tags.dictionary import Dictionary
from minifleet.perception.tags.overhead import Overhead
from minifleet.stack.foreign import TopicName
from minifleet.stack.mocap import BridgeSettings
from minifleet.stack.scenario import LOOSE_PREFIX, Scenario

_NOT_THE_BRIDGES = {"kind", *MocapQuality.model_fields}


class PropTag(Spec):
    id: int
    height: Annotated[Offset, Field(ge=0)] = 0.0


class TagSettings(BridgeSettings):
    source: int | str = 0
    """A device's number or path, a video file, or a stream's address."""
    topic: TopicName | None = None
    """A topic of raw or compressed images that are not rectified, in place of `source`."""
    calibration: Calibration | None = None
    """A ROS camera calibration, for exactly the images' size. With `topic`, the `camera_info`
    beside that is the default."""
    dictionary: str = "DICT_4X4_50"
    """OpenCV's name for a family of ArUco tags or AprilTags, such as `DICT_APRILTAG_36h11`."""
    floor_tags: dict[int, Point]
    """The centres of four or more, by their ids. Put them far apart. They may be turned any way."""
    prop_tags: dict[str, PropTag] = {}
    """`{id, height}` by a prop's name."""
    tag_size: Length = 0.1
    """The side of the black square in m, to print and to simulate. Tracking does not need it."""
    latency: NonNegative | None = None
    """Seconds from the exposure to a picture's arrival. By default it is the scenario's `delay`, or
    a topic's own stamps are used."""
    camera_height: Length | None = None
    """For the simulator. By default its camera hangs where it sees the whole room."""

    @model_validator(mode="after")
    def _can_be_surveyed(self) -> Self:
        if self.topic and "source" in self.model_fields_set:
            raise fault_at(("topic",), "give either 'source' or 'topic'")
        places = np.reshape(list(self.floor_tags.values()), (-1, 2))
        if len(np.unique(places, axis=0)) < max(4, len(places)):
            raise fault_at(("floor_tags",), "give four or more floor tags, each in its own place")
        along, across = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
        if across < 0.1 * along:
            raise fault_at(("floor_tags",), "the floor tags lie in a row; put them in the corners")
        return self


class Wearer(NamedTuple):
    """What a tag rides on."""

    name: str  # of the rigid body
    height: float


class TagLayout:
    """Raises `BadInput` unless every tag has an id of its own, and the dictionary has them all."""

    def __init__(self, scenario: Scenario, settings: TagSettings) -> None:
        self.settings, source = settings, scenario.source
        with source.blamed("mocap", "dictionary"):
            self.dictionary = Dictionary(settings.dictionary)
        self.wearers: dict[int, Wearer] = {}
        self.labels: dict[int, str] = {}
        for number, (x, y) in settings.floor_tags.items():
            with source.blamed("mocap", "floor_tags", str(number)):
                self._claim(number, f"the floor at {x:g}, {y:g}")
        for member in scenario.tracked:
            for part, marker in enumerate(markers(member.name, member.vehicle)):
                label = f"trailer {part} of {member.name}" if part else member.name
                with member.vehicle.source.blamed("sensors", "mocap", "bodies", part):
                    if marker:
                        number = self._claim(marker.id, label)
                        self.wearers[number] = Wearer(str(number), marker.height)
        props = [prop.name for prop in scenario.props]
        for name, tag in settings.prop_tags.items():
            with source.blamed("mocap", "prop_tags", name):
                if name not in props and not name.startswith(LOOSE_PREFIX):
                    raise BadInput(f"no prop is called '{name}'; {suggestion(name, props)}")
                self.wearers[self._claim(tag.id, name)] = Wearer(name, tag.height)

    @classmethod
    def of(cls, scenario: Scenario, lens_needed: bool = True) -> "TagLayout":
        """Tags are printed before there is a calibration, so that can be passed over."""
        if not scenario.sees_tags:
            raise scenario.source.fault(("mocap",), "this needs `mocap` with `kind: tags`")
        own = {key: v for key, v in scenario.mocap.items() if key not in _NOT_THE_BRIDGES}
        if not lens_needed:
            own.pop("calibration", None)
        return cls(scenario, scenario.source.parse_block(TagSettings, own, ("mocap",)))

    def overhead(self, lens: Lens, settle: int = 0) -> Overhead:
        heights = {number: wearer.height for number, wearer in self.wearers.items()}
        return Overhead(lens, self.settings.floor_tags, heights, settle)

    def _claim(self, number: int | None, label: str) -> int:
        if number is None:
            example = "sensors: {mocap: {bodies: [{id: 7, height: 0.12}]}}"
            raise BadInput(f"{label} needs the id of its tag, as in `{example}`")
        if not 0 <= number < self.dictionary.size:
            raise BadInput(
                f"{self.dictionary.name} has no tag {number}; its ids are 0 to "
                f"{self.dictionary.size - 1}"
            )
        if number in self.labels:
            raise BadInput(f"two tags have the id {number}: {self.labels[number]}, and {label}")
        self.labels[number] = label
        return number
