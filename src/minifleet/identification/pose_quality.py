"""How often poses come, and how noisy they are."""

import numpy as np

from minifleet.identification.motion_log import Series
from minifleet.model.equipment import MocapQuality

SPACING = 0.03  # s; poses that are closer share their noise, if the system filters them
MEDIAN_SIZE = 0.6745  # σ of a normal distribution


def quality_of(poses: Series) -> MocapQuality | None:
    """By third divided differences, which cancel any steady acceleration and leave the noise.

    With w_i = 1 / Π(t_i − t_j) over four poses, Σ w_i · x_i / |w| has the σ of one pose.
    """
    times, rows = poses
    if len(times) < 50:
        return None
    period = float(np.mean(np.diff(times)[np.diff(times) < 10 * np.median(np.diff(times))]))
    stride = max(1, round(SPACING / period))
    fours = np.arange(len(times) - 3 * stride)[:, np.newaxis] + stride * np.arange(4)
    apart = times[fours][:, :, np.newaxis] - times[fours][:, np.newaxis, :] + np.eye(4)
    weights = 1 / apart.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    x, y, heading = (
        np.median(np.abs((weights * values[fours]).sum(axis=1))) / MEDIAN_SIZE
        for values in (rows[:, 0], rows[:, 1], np.unwrap(rows[:, 2]))
    )
    found = {"rate": 1 / period, "position_noise": max(x, y), "heading_noise": heading}
    return MocapQuality().model_copy(update={k: float(f"{v:.2g}") for k, v in found.items()})
