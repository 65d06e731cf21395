"""Whether poses can be those of a vehicle that got these commands, before anything is fitted."""

import math

import numpy as np

from minifleet.identification.motion_log import LONGEST_PAUSE, STEP, MotionLog, held

STRETCH = 0.5  # s over which motion is summed, so that noise counts for little
MOST_SLIP = math.radians(25)
MOST_RATIO = 3.0


def implausible(log: MotionLog) -> str:
    """What must be wrong with the poses' units, axes or signs, if anything."""
    (times, poses), (stamps, efforts) = log.poses, log.efforts
    picked = np.unique(times // STRETCH, return_index=True)[1]
    times, poses = times[picked], poses[picked]
    speeds = held(stamps, efforts.mean(axis=1), log.grid, 0.0)
    told = np.diff(np.interp(times, log.grid[1:], np.cumsum(speeds) * STEP))
    headings = np.unwrap(poses[:, 2])
    steps = np.diff(poses[:, 0] + 1j * poses[:, 1]) * np.exp(-0.5j * (headings[1:] + headings[:-1]))
    kept = (np.diff(times) < LONGEST_PAUSE) & (np.abs(told) > 0.3 * np.abs(told).max(initial=0.0))
    if kept.sum() < 6:
        return ""
    steps = steps[kept] * np.sign(told[kept])  # each should now point straight ahead
    ratio = np.abs(steps).sum() / np.abs(told[kept]).sum()
    if log.regulated and not 1 / MOST_RATIO < ratio < MOST_RATIO:
        return f"it moves {ratio:.3g} times as far as it is told; check the units and the body"
    if np.median(np.abs(np.angle(steps))) > MOST_SLIP:
        return (
            f"it moves {math.degrees(np.angle(steps.sum())):.0f}° off its heading; check that the"
            " heading is in radians, and the body's `offset` under sensors.mocap.bodies"
        )
    return ""
