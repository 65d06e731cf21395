"""The observer learns both of its noises from its innovations (Mehra, 1970).

Those of a well-tuned filter are white, and about as wide as the sensor's noise. If they jump about
more, the sensor is noisier than its file says. If they keep their sign, the model drifts more.
"""

import numpy as np

from minifleet.estimation.kalman import adapted_noise
from minifleet.model.arrays import Floats, kernel

NOISIER = 1.3  # innovations are this much wider than the noise, by the filter's own error
RISE, FALL = 1.02, 1.03  # of the drift's variance; they balance where 60 % keep their sign
MOST_DRIFT = 400.0  # times the usual variance

FILED, SEEN, DRIFT = range(3)  # the rows of what is learnt; its columns are position and heading


class PoseNoise:
    """`process` has variances per second, standing and per (m/s)²; `variances` are a sighting's."""

    def __init__(self, filed: tuple[float, float], process: Floats, size: int) -> None:
        self._learnt = np.array([filed, filed, (1.0, 1.0)])
        self._usual, self.process = process, process.copy()
        self.variances = np.square([filed[0]] * 2 + [filed[1]] * (size - 2))

    @property
    def deviations(self) -> tuple[float, float]:
        """The σ of position and heading that sightings are fused with."""
        return self.variances.item(0) ** 0.5, self.variances.item(2) ** 0.5

    def learn(self, innovation: Floats, before: Floats) -> None:
        _learn(innovation, before, self._learnt, self.variances, self._usual, self.process)


@kernel
def _learn(
    new: Floats, old: Floats, learnt: Floats, variances: Floats, usual: Floats, process: Floats
) -> None:
    agreement = new[0] * old[0] + new[1] * old[1], new[2] * old[2]
    for kind, (first, end) in enumerate(((0, 2), (2, len(new)))):
        filed, seen, drift = learnt[FILED, kind], learnt[SEEN, kind], learnt[DRIFT, kind]
        seen = adapted_noise(seen, new[first] - old[first], filed)
        drift = min(drift * RISE, MOST_DRIFT) if agreement[kind] > 0 else max(drift / FALL, 1.0)
        learnt[SEEN, kind], learnt[DRIFT, kind] = seen, drift
        for index in range(first, end):
            variances[index] = (seen if seen > NOISIER * filed else filed) ** 2
            for row in range(2):
                process[row, index] = drift * usual[row, index]
