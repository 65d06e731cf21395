"""Line following.

Simulated, with the default imperfections. Each lap is a new random track and a new draw of the
vehicle, from standstill and with its own calibration; the gains were tuned on tracks below 100,
and these begin at 1000. The rover drives at 0.25 m/s, and by bang-bang at 0.15 m/s.
A lap is off the line if at any moment no sensor's spot touches the tape, if the follower had
to search, or if the lap was not finished. The offset is that of the point between the sensors.
C1 and C2 are for one lap, and do not compare with scores from real sensors.
"""

from typing import Any

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import FOUR_ACROSS, FOUR_ALONG, UNSEEN_SEEDS, alone, follower, track
from minifleet.sim.figures.lines import figures
from minifleet.sim.simulation import simulate

STARTING = 5.0  # s to calibrate and get up to speed
LAPS = 100
TRIALS = {  # law, sensor positions and speed
    "rover, bang-bang": ("bang_bang", None, 0.15),
    "rover, PID": ("pid", None, 0.25),
    "rover, fuzzy PD": ("fuzzy", None, 0.25),
    "rover, fuzzy PD, four sensors across": ("fuzzy", FOUR_ACROSS, 0.25),
    "rover, fuzzy PD, four sensors along": ("fuzzy", FOUR_ALONG, 0.25),
}


def lap(case: tuple[str, int]) -> dict[str, Any]:
    (law, positions, speed), seed = TRIALS[case[0]], case[1]
    line = track(seed)
    sensors = {"sensors": {"line": {"positions": positions}}} if positions else {}
    duration = STARTING + 1.03 * line.course.length / speed
    record = simulate(
        alone("ev3_rover", line, duration, follower(law=law), sensors, speed=speed), seed
    )
    run = record.tracks["a"]
    found = figures(record, run)
    kept = found["share_on_line"] == 1 and found["lap_times"] and not run.figures["searches"]
    return found | {"off": bool(record.failures or not kept)}


def measure(effort: Effort) -> list[Figure]:
    results = []
    for name in TRIALS:
        laps = effort.map(lap, [(name, UNSEEN_SEEDS + n) for n in range(effort.runs(LAPS))], name)
        off = sum(found["off"] for found in laps)
        rms, c1, c2 = (np.mean([f[key] for f in laps]) for key in ("line_offset_rms", "C1", "C2"))
        worst = max(found["largest_line_offset"] for found in laps)
        measured = (
            f"{off} of {len(laps)} laps off the line; offset {rms * 1000:.1f} mm RMS,"
            f" at most {worst * 1000:.0f} mm; C1 {c1:.0f}, C2 {c2:.0f}"
        )
        results.append(Figure(name, measured, "never off the line", off == 0))
    return results
