"""The observer learns both of its noises from its innovations (Mehra, 1970).

Those of a well-tuned filter are white, and about as wide as the sensor's noise. If they jump about
more, the sensor is noisier than its file says. If they keep their sign, the model drifts more.
"""

from minifleet.estimation.kalman import adapted_noise
from minifleet.model.arrays import Floats, kernel

NOISIER = 1.3  # innovations are this much wider than the noise, by the filter's own error
RISE, FALL = 1.02, 1.03  # of the drift's variance; they balance where 60 % keep their sign
MOST_DRIFT = 400.0  # times the usual variance

FILED, SEEN, DRIFT = range(3)  # the rows of what is learnt; its columns are position and heading


@kernel
def learn_noise(new: Floats, old: Floats, learnt: Floats) -> None:
    """From two successive innovations."""
    agreement = new[0] * old[0] + new[1] * old[1], new[2] * old[2]
    for kind, first in enumerate((0, 2)):
        filed, seen, drift = learnt[FILED, kind], learnt[SEEN, kind], learnt[DRIFT, kind]
        seen = adapted_noise(seen, new[first] - old[first], filed)
        drift = min(drift * RISE, MOST_DRIFT) if agreement[kind] > 0 else max(drift / FALL, 1.0)
        learnt[SEEN, kind], learnt[DRIFT, kind] = seen, drift


@kernel
def apply_noise(learnt: Floats, variances: Floats, usual: Floats, process: Floats) -> None:
    """Fill in a sighting's `variances`, and the pose's part of the `process` noise."""
    for index in range(len(variances)):
        kind = 0 if index < 2 else 1
        filed, seen = learnt[FILED, kind], learnt[SEEN, kind]
        variances[index] = (seen if seen > NOISIER * filed else filed) ** 2
        for row in range(2):
            process[row, index] = learnt[DRIFT, kind] * usual[row, index]
