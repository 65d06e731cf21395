"""A filtered Smith predictor: the tape's offset as it will be when the next command acts.

With the sensors a lever L ahead of the axle, the offset moves by e′ = d − L · ω. The turn rate ω
over the coming time T follows from the commands that are still on their way. The tape's own drift
d is taken to go on as of late:

    e(t + T) = e + d · T − L · ∫ω dt

T is only the part of the loop's delay beyond the usual one, for which the gains are made.
"""

import math
from copy import copy

from minifleet.behaviour.line.settings import USUAL_DELAY
from minifleet.control.pid import LineError
from minifleet.estimation.actuator import ActuatorModel

SMOOTHING = 0.5  # of T, over which the drift is averaged


class SmithPredictor:
    def __init__(self, lever: float) -> None:
        self._lever, self._drift, self._time = lever, 0.0, -math.inf

    def foresee(self, error: LineError, model: ActuatorModel, agility: float) -> LineError:
        """`error` was measured at the model's time."""
        ahead = 2 * max(model.delay - USUAL_DELAY, 0.0)
        present, coming = model.foresee(model.time), model.foresee(model.time + ahead)
        elapsed, self._time = min(abs(model.time - self._time), 1.0), model.time
        drift = error.rate + self._lever * present.turn_rate
        self._drift += (drift - self._drift) * elapsed / (elapsed + SMOOTHING * ahead + 1e-9)
        foreseen = copy(error)
        foreseen.offset += self._drift * ahead - self._lever * coming.turned
        foreseen.rate = self._drift - self._lever * coming.turn_rate
        foreseen.integral *= agility
        return foreseen
