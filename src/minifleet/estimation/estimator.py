"""The interface of a user's pose estimator, and what lets it stand in for the observer's EKF."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from minifleet.model.algorithm import Algorithm, wrong_answer
from minifleet.model.kinematics import wrap
from minifleet.model.values import DriveCommand, Readings, Sighting, State


class Estimator(Algorithm, ABC):
    """It only estimates. Noticing that the vehicle is out of sight is the observer's job."""

    node = "observer"

    @abstractmethod
    def see(self, sighting: Sighting) -> None:
        """Take a measured pose. Its stamp is when it was true."""

    def read(self, readings: Readings) -> None:
        """Take a report of the vehicle's own sensors."""

    def command(self, command: DriveCommand) -> None:
        """Take what the motors were told."""

    @abstractmethod
    def estimate(self, now: float) -> tuple[Sequence[float], float]:
        """The pose, with every hitch angle, and the tractor's speed. A sighting has come before."""


class EstimatorFilter:
    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self._seen_at: float | None = None

    def command(self, command: DriveCommand) -> None:
        self.estimator.command(command)

    def measure(self, measurement: Sighting | Readings) -> None:
        if isinstance(measurement, Sighting):
            self._seen_at = measurement.stamp
            self.estimator.see(measurement)
        else:
            self.estimator.read(measurement)

    def estimate(self, now: float) -> State | None:
        """Raises `JobFailed` if the estimator's answer makes no sense."""
        if self._seen_at is None:
            return None
        answer, vehicle = self.estimator.estimate(now), self.estimator.vehicle
        size = 3 + len(vehicle.geometry.trailers)
        try:
            (x, y, heading, *hitches), speed = map(float, answer[0]), float(answer[1])
            sound = 3 + len(hitches) == size and math.isfinite(
                sum([x, y, heading, *hitches, speed])
            )
        except (TypeError, ValueError, LookupError):
            sound = False
        if not sound:
            meaning = f"a pose of {size} finite numbers, and a speed"
            raise wrong_answer(self.estimator, "estimate", answer, meaning)
        pose = x, y, wrap(heading), *hitches
        return State(now, pose, speed, vehicle.steering.bias, seen_at=self._seen_at)
