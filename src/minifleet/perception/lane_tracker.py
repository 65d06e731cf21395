"""Follows one lane from image to image, and by odometry where there is nothing to see."""

import math

import numpy as np

from minifleet.model.camera import Camera
from minifleet.perception.lane_model import LaneModel
from minifleet.perception.lane_obstacles import find_feet
from minifleet.perception.lane_search import search
from minifleet.perception.lanes import Detection, Lane, detect, judge
from minifleet.perception.markings import Floor

SURE = 0.6  # the confidence at which a lane is taken up
SAME_STOP_LINE = 0.15  # m between two sightings of it
SIGHTINGS = 3  # before a stop line is believed


def warm_up(camera: Camera) -> None:
    """Load or compile the kernels now, so that the first image is not late."""
    floor = Floor(camera, np.zeros((camera.image_size or (320, 240))[::-1], dtype=np.uint8))
    floor.marks()
    marks = np.ones((2, 5))
    model = LaneModel(search(marks, camera.lane_width), camera.lane_width)
    model.fit(marks, rounds=1)
    judge(model, marks, floor)
    find_feet(floor, model)


class LaneTracker:
    """The model is in the frame of the vehicle's rear axle, and stays with the lane first found."""

    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self.model: LaneModel | None = None
        self.lane = Lane()
        self.blind = 0.0  # m driven since a lane was last found
        self._light: bool | None = None
        self._stop_line = math.nan  # its station
        self._sightings = 0

    @property
    def stop_line(self) -> float:
        """The station of the last stop line that was seen often enough, or NaN."""
        return self._stop_line if self._sightings >= SIGHTINGS else math.nan

    def drive(self, distance: float, steered: float) -> None:
        """Move by a signed distance, with the wheels set for this curvature."""
        if self.model and distance:
            self.model.drive(distance, steered)
            self.blind += abs(distance)

    def see(self, floor: Floor, carried: bool = False) -> Detection:
        """`carried` says that the camera may have moved in ways that `drive` was not told of."""
        if self.model is None:
            detection = self._search(floor, carried)
        else:
            marks, light = floor.marks(self._light)
            self.model.fit(marks, rounds=2)
            detection = Detection(judge(self.model, marks, floor), self.model, marks, light)
            if not detection.lane.found and (carried or self.blind > self.camera.lane_width):
                fresh = self._search(floor, carried)
                detection = fresh if fresh.model is self.model else detection
        self.lane = detection.lane
        if self.model and self.lane.found:
            self.blind = 0.0
            self._note_stop_line(self.model.station + self.camera.x + self.lane.stop_line)
        return detection

    def _search(self, floor: Floor, carried: bool) -> Detection:
        detection = detect(floor, self.camera.x)
        if (found := detection.model) and detection.lane.confidence >= SURE:
            if self.model and not carried:
                found.take_over(self.model)
            else:
                self._stop_line = math.nan
            self.model, self._light = found, detection.light
        return detection

    def _note_stop_line(self, station: float) -> None:
        if abs(station - self._stop_line) < SAME_STOP_LINE:
            self._stop_line, self._sightings = station, self._sightings + 1
        elif not math.isnan(station) and not self._still_ahead(before=station):
            self._stop_line, self._sightings = station, 1

    def _still_ahead(self, before: float) -> bool:
        return self.model is not None and self.model.station < self.stop_line < before
