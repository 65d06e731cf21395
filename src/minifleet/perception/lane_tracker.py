"""Follows one lane from image to image, and by odometry where there is nothing to see."""

import math

import cv2
import numpy as np

from minifleet.model.camera import DEFAULT_SIZE, Camera
from minifleet.perception.lane_model import LaneModel
from minifleet.perception.lane_obstacles import find_feet
from minifleet.perception.lane_search import search
from minifleet.perception.lanes import Detection, Lane, detect, judge
from minifleet.perception.markings import Floor

SURE = 0.6  # the confidence at which a lane is taken up
CLEAR = 0.9  # below this confidence, a tight bend is tried as the explanation
BETTER = 0.08  # of confidence, which it must gain
CARRIED = 0.5  # s without a lane, after which a vehicle that stands may have been moved
SAME_STOP_LINE = 0.375  # lane widths between two sightings of it
SIGHTINGS = 3  # before a stop line is believed


def warm_up(camera: Camera) -> None:
    """Load or compile the kernels now, so that the first image is not late."""
    cv2.setNumThreads(1)  # on images this small, a pool of threads costs more than it saves
    floor = Floor(camera, np.zeros((camera.image_size or DEFAULT_SIZE)[::-1], dtype=np.uint8))
    floor.marks()
    marks = np.ones((2, 5))
    model = LaneModel(search(marks, camera.lane_width), camera.lane_width)
    model.fit(marks, rounds=1)
    judge(model, marks, floor)
    find_feet(floor, model)


class LaneTracker:
    """The model is in the frame of the vehicle's rear axle, and stays with the lane first found."""

    def __init__(self, camera: Camera, bias_spread: float | None = None) -> None:
        """`bias_spread` is the σ of the curvature that the vehicle drives when told none."""
        self.camera, self._bias_spread = camera, bias_spread
        self.model: LaneModel | None = None
        self.lane = Lane()
        self.blind = 0.0  # m driven since a lane was last found
        self._light: bool | None = None
        self._stop_line = math.nan  # its station
        self._sightings = self._misses = 0
        self._carried = False

    @property
    def stop_line(self) -> float:
        """The station of the last stop line that was seen often enough, or NaN."""
        return self._stop_line if self._sightings >= SIGHTINGS else math.nan

    def drive(self, distance: float, steered: float) -> None:
        """Move by a signed distance, with the wheels set for this curvature."""
        if self.model and distance:
            self.model.drive(distance, steered)
            self.blind += abs(distance)

    def see(self, floor: Floor, unattended: bool = False) -> Detection:
        """`unattended` says that someone may pick the vehicle up and put it down elsewhere."""
        self._carried = unattended and (self._carried or self._misses > CARRIED * self.camera.rate)
        detection = self._follow(floor, self.model) if self.model else None
        lost = self._misses and self.blind > self.camera.lane_width
        if detection is None or self._carried or lost:
            fresh = detect(floor, self.camera.x)
            if fresh.model and fresh.lane.confidence >= SURE:
                self._take_up(fresh.model, fresh.light)
                detection = fresh
            detection = detection or fresh
        self.lane = detection.lane
        self._misses = 0 if self.lane.found else self._misses + 1
        if self.model and self.lane.found:
            self.blind = 0.0
            self._note_stop_line(self.model.station + self.camera.x + self.lane.stop_line)
        return detection

    def _follow(self, floor: Floor, model: LaneModel) -> Detection:
        marks, light = floor.marks(self._light)
        model.fit(marks, rounds=2)
        lane = judge(model, marks, floor)
        if lane.confidence < CLEAR and len(marks):
            loose = model.loosened()
            loose.fit(marks, rounds=4)
            bent = judge(loose, marks, floor)
            if bent.confidence > max(SURE, lane.confidence + BETTER):
                self.model, model, lane = loose, loose, bent
        return Detection(lane, model, marks, light)

    def _take_up(self, model: LaneModel, light: bool) -> None:
        if self._bias_spread is not None:
            model.expect_bias(self._bias_spread)
        if self.model and not self._carried:
            model.take_over(self.model)
        else:
            self._stop_line = math.nan
        self.model, self._light, self._carried = model, light, False

    def _note_stop_line(self, station: float) -> None:
        if abs(station - self._stop_line) < SAME_STOP_LINE * self.camera.lane_width:
            self._stop_line, self._sightings = station, self._sightings + 1
        elif not math.isnan(station) and not self._still_ahead(before=station):
            self._stop_line, self._sightings = station, 1

    def _still_ahead(self, before: float) -> bool:
        return self.model is not None and self.model.station < self.stop_line < before
