"""The tag bridge, with rendered pictures behind it."""

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.estimation.mocap_gating import markers
from minifleet.model.kinematics import compose, relative
from minifleet.model.lens import Lens
from minifleet.model.values import Image, MocapFrame
from minifleet.perception.tags.overhead import Viewpoint
from minifleet.sim.chance import Chance
from minifleet.sim.faults import Faults
from minifleet.sim.overhead_rendering import BODYWORK, OverheadRenderer, Sheet, hang, printed
from minifleet.sim.simulator import FRAME
from minifleet.stack.devices.tag_bridge import Pictures, TagBridge
from minifleet.stack.room.director import FAULT

WEBCAM = Lens(
    image_width=1920,
    image_height=1080,
    camera_matrix=(1400, 0, 968, 0, 1400, 531, 0, 0, 1),
    distortion_coefficients=(-0.2, 0.06, 0.001, -0.0005, 0),
)
"""For a rehearsal before there is a calibration."""

BUMP = 0.02  # rad by which the fault `camera_bumped` turns it
SILENCE = 0.5  # s
BELOW_TAG = 0.005  # m from a body's roof up to its tag


class RenderedPictures:
    """Draws a tag wherever the simulator's noiseless motion capture shows a body."""

    def __init__(self, bridge: "SimTagBridge") -> None:
        scenario, layout, settings = bridge.context.scenario, bridge.layout, bridge.settings
        self._frames, self._new_faults = bridge.reads(FRAME, wakes=True), bridge.reads(FAULT)
        self._faults, self._tracked = Faults(), [member.name for member in scenario.tracked]
        rng = np.random.default_rng(Chance(bridge.context.seed, "overhead").getrandbits(64))
        cells = layout.dictionary.cells
        paper = settings.tag_size * (cells + 2) / cells

        def sheet(number: int, pose: tuple[float, float, float], height: float) -> Sheet:
            return Sheet(pose, height, (paper, paper), printed(layout.dictionary.pattern(number)))

        self._from_world = relative(settings.offset, (0.0, 0.0, 0.0))
        self._floor = [
            sheet(number, (x, y, rng.uniform(-np.pi, np.pi)), 0.0)
            for number, (x, y) in settings.floor_tags.items()
        ]
        self._worn = {w.name: sheet(n, (0, 0, 0), w.height) for n, w in layout.wearers.items()}
        self._roofs = {}  # each in the frame of its tag
        for member in scenario.tracked:
            parts = zip(
                markers(member.name, member.vehicle), member.vehicle.geometry.bodies, strict=True
            )
            for marker, body in parts:
                if marker:
                    middle = relative(marker.offset, ((body.front - body.rear) / 2, 0.0, 0.0))
                    size, levels = (body.length, body.width), np.full((1, 1), BODYWORK)
                    self._roofs[str(marker.id)] = Sheet(middle, 0.0, size, levels)
        left, bottom, right, top = scenario.world.extent
        room = [
            compose(self._from_world, (x, y, 0))[:2] for x in (left, right) for y in (bottom, top)
        ]
        view = np.array([*room, *settings.floor_tags.values()])
        lens = bridge.lens()
        self.renderer = OverheadRenderer(lens, hang(lens, view, rng, settings.camera_height), rng)
        self._latest = -np.inf

    def receive(self, now: float) -> Image | None:
        for fault in self._new_faults.drain():
            self._faults.add(now, fault)
            if fault.kind == "camera_bumped":
                self._bump()
        frames = self._frames.drain()
        if not frames or any("mocap_frozen" in self._faults.of(now, n) for n in self._tracked):
            return None  # as a real source does with a picture that repeats
        self._latest = now
        return Image(frames[-1].stamp, self.picture(frames[-1]))

    def picture(self, frame: MocapFrame) -> NDArray[np.uint8]:
        tags, roofs = list(self._floor), []
        for body in frame.bodies:
            name = str(body.id) if body.id >= 0 else body.name
            pose = compose(self._from_world, (body.x, body.y, body.heading))
            if tag := self._worn.get(name):
                tags.append(tag._replace(pose=pose))
            if tag and (roof := self._roofs.get(name)):
                roofs.append(
                    roof._replace(pose=compose(pose, roof.pose), height=tag.height - BELOW_TAG)
                )
        return self.renderer.render(tags, roofs)

    def problem(self, now: float) -> str:
        return "" if now - self._latest <= SILENCE else "the overhead camera sends no picture"

    def close(self) -> None:
        pass

    def _bump(self) -> None:
        before = self.renderer.viewpoint
        turn = cv2.Rodrigues(BUMP * np.array([0.6, 0.6, 0.5]))[0]
        self.renderer.aim(Viewpoint(before.position, np.asarray(turn @ before.rotation)))


class SimTagBridge(TagBridge):
    rate = 10.0  # a frame wakes it

    def open(self) -> Pictures:
        return RenderedPictures(self)

    def lens(self) -> Lens:
        return self.settings.calibration or WEBCAM

    def exposed_at(self, now: float, image: Image) -> float:
        """Like a webcam's, its pictures do not say when they were taken."""
        return (
            image.stamp
            if self.settings.topic
            else super().exposed_at(now, Image(now, image.pixels))
        )
