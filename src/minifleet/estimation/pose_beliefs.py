"""The observer's beliefs after each of the last measurements, so that a late one can be put in.

A measurement is fused at its own time, and then all later ones are fused again.
"""

import math
from typing import NamedTuple

import numpy as np

from minifleet.estimation.pose_model import REFUSED, STEER_OFFSET, correct, predict
from minifleet.estimation.pose_noise import apply_noise, learn_noise
from minifleet.model.arrays import Floats, Records, copy_into, kernel

MEMORY = 1.0  # s; a measurement that is later than this is dropped
CAPACITY = 512  # beliefs; the older half is forgotten when they are full
RESTART_AFTER = 0.5  # s without a sighting that fits, after which the next one is simply believed
CONVINCED = 3  # sightings in a row that do not fit, after which the model is wrong instead
LOST_ANGLE = 0.3  # rad of σ, for what was known of an angle that sightings keep contradicting

NOTE = np.dtype([(name, float) for name in ("stamp", "sighted", "seen_at", "rejected", "disputed")])


class Beliefs(NamedTuple):
    """A row of each for every measurement, oldest first."""

    notes: Records  # sightings in a row are `rejected` whole, or `disputed` in a hitch angle
    measured: Floats  # a sighting's pose, or else the steering's and the hitches' angles
    innovations: Floats  # of the last sighting
    states: Floats
    covariances: Floats
    noises: Floats  # what `pose_noise` has learnt


class Models(NamedTuple):
    actuators: Floats  # the state of an `ActuatorModel`
    constants: Floats
    links: Floats
    sighting_rows: Floats
    sighting_variances: Floats
    reading_rows: Floats
    reading_variances: Floats
    usual_process: Floats  # variances per second: standing, and per (m/s)²
    process: Floats  # the same, as learnt
    upset: Floats  # variances that a shove or a blocked wheel may add to the state


def first_beliefs(x: Floats, p: Floats, pose_size: int) -> Beliefs:
    """With one row, for before the first sighting."""
    shapes = (pose_size,), (pose_size,), x.shape, p.shape, (3, 2)
    beliefs = Beliefs(np.zeros(CAPACITY, NOTE), *(np.zeros((CAPACITY, *s)) for s in shapes))
    beliefs.notes["seen_at"], beliefs.states[0], beliefs.covariances[0] = -math.inf, x, p
    return beliefs


@kernel
def take_in(beliefs: Beliefs, models: Models, count: int, commands: Floats, news: Floats) -> int:
    """Returns the new count. A row of `news` is a stamp, whether it is a sighting, and values."""
    notes = beliefs.notes
    for new in news:
        if new[0] < max(notes[0].stamp, notes[count - 1].stamp - MEMORY):
            continue
        if count == CAPACITY:
            count = _forget_older_half(beliefs)
        place = count
        while place > 1 and notes[place - 1].stamp > new[0]:
            notes[place] = notes[place - 1]
            copy_into(beliefs.measured[place - 1], beliefs.measured[place])
            place -= 1
        notes[place].stamp, notes[place].sighted = new[0], new[1]
        copy_into(new[2:], beliefs.measured[place])
        count += 1
        for row in range(place, count):
            _fuse(beliefs, models, commands, row)
    return count


@kernel
def foresee(beliefs: Beliefs, models: Models, count: int, commands: Floats, now: float) -> Floats:
    """The pose and its deviations, the last innovations, the rest of the state, and `seen_at`."""
    last, n = count - 1, beliefs.measured.shape[1]
    x, p = beliefs.states[last].copy(), beliefs.covariances[last].copy()
    _predict(x, p, models, commands, beliefs.notes[last].stamp, now)
    answer = np.empty(2 * n + len(x) + 1)
    for index in range(n):
        answer[index], answer[n + index] = x[index], math.sqrt(p[index, index])
        answer[2 * n + index] = beliefs.innovations[last, index]
    for index in range(n, len(x)):
        answer[2 * n + index] = x[index]
    answer[-1] = beliefs.notes[last].seen_at
    return answer


@kernel
def _predict(
    x: Floats, p: Floats, models: Models, commands: Floats, start: float, end: float
) -> None:
    actuators = models.actuators, models.constants, commands
    predict(x, p, actuators, models.links, models.process, start, min(end - start, MEMORY))


@kernel
def _fuse(beliefs: Beliefs, models: Models, commands: Floats, row: int) -> None:
    note, before, measured = beliefs.notes[row], beliefs.notes[row - 1], beliefs.measured[row]
    x, p, values = beliefs.states[row], beliefs.covariances[row], beliefs.innovations[row]
    _carry(beliefs, row - 1, row)
    apply_noise(
        beliefs.noises[row], models.sighting_variances, models.usual_process, models.process
    )
    _predict(x, p, models, commands, before.stamp, note.stamp)
    note.seen_at, note.rejected, note.disputed = before.seen_at, before.rejected, before.disputed
    n = len(measured)
    if not note.sighted:
        correct(x, p, models.reading_rows, measured[: n - 2].copy(), models.reading_variances, 0)
        return
    # Motion capture errs independently in each body's heading, not in each hitch angle.
    for index in range(n):
        values[index] = (
            measured[index] if index < 3 else values[index - 1] + measured[n + 2 - index]
        )
    if note.stamp - before.seen_at > RESTART_AFTER:
        _place(x, p, measured)
    elif before.rejected >= CONVINCED:
        for index in range(len(x)):
            p[index, index] += models.upset[index]
    if before.disputed >= CONVINCED:
        _distrust_angle_sensors(p, n)
    outliers = correct(x, p, models.sighting_rows, values, models.sighting_variances, 3)
    if outliers == REFUSED:
        note.rejected += 1
    else:
        note.seen_at, note.rejected = note.stamp, 0
        note.disputed = note.disputed + 1 if outliers else 0
    learn_noise(values, beliefs.innovations[row - 1], beliefs.noises[row])


@kernel
def _distrust_angle_sensors(p: Floats, pose_size: int) -> None:
    """One that has stuck or slipped must not outvote motion capture: forget hitches and offsets."""
    for index in range(3, len(p)):
        if not pose_size <= index < pose_size + STEER_OFFSET:
            p[index, index] += LOST_ANGLE**2


@kernel
def _place(x: Floats, p: Floats, pose: Floats) -> None:
    """Forget the pose and speed, but not what has been learnt about the vehicle."""
    for index in range(len(pose) + 1):
        if math.isfinite(value := pose[index] if index < len(pose) else 0.0):
            for other in range(len(x)):
                p[index, other] = p[other, index] = 0.0
            x[index], p[index, index] = value, 0.1**2


@kernel
def _carry(beliefs: Beliefs, source: int, target: int) -> None:
    copy_into(beliefs.states[source], beliefs.states[target])
    copy_into(beliefs.covariances[source], beliefs.covariances[target])
    copy_into(beliefs.innovations[source], beliefs.innovations[target])
    copy_into(beliefs.noises[source], beliefs.noises[target])


@kernel
def _forget_older_half(beliefs: Beliefs) -> int:
    half = CAPACITY // 2
    for row in range(half):
        beliefs.notes[row] = beliefs.notes[half + row]
        copy_into(beliefs.measured[half + row], beliefs.measured[row])
        _carry(beliefs, half + row, row)
    return half
