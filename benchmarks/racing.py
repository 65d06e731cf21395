"""The learnt lap.

Simulated, with the default imperfections, on random tracks of about 10 m that were not tuned on.
The racer drives three laps. The first, the learning lap, is at 0.45 m/s and is timed from when it
sets off. It knows the lap a metre or two into the second, so the third is its first flying lap:
that is the learnt lap. Each figure is the worst run's, with the mean beside it.

The PID's gains come from `minifleet tune --fastest` on another track. It is then given the highest
speed, found by bisection for each track and vehicle, at which its sensors never leave the tape,
and timed on a flying lap. The fastest possible lap is that of a point on the middle of the tape
with the simulated vehicle's true motors and grip; see `benchmarks/lap_bound.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.lap_bound import fastest_lap
from benchmarks.line_trials import UNSEEN_SEEDS, alone, follower, track
from minifleet.sim.figures.lines import figures
from minifleet.sim.simulation import Simulation, simulate

FIRST_SEED = 2 * UNSEEN_SEEDS  # the racer's margins were set after seeing those before
FASTEST_PID = {"kp": 99.0, "ki": 78.0, "kd": 21.0}


class Laps(NamedTuple):
    learning: float
    second: float
    learnt: float
    pid: float
    bound: float
    clean: bool


def best_pid_lap(seed: int) -> float:
    line, slow, fast, best = track(seed), 0.5, 1.7, math.inf
    for _ in range(5):
        speed = (slow + fast) / 2
        duration = 4 + 2.3 * line.course.length / speed
        scenario = alone("line_racer", line, duration, follower(pid=FASTEST_PID), speed=speed)
        record = simulate(scenario, seed)
        found = figures(record, record.tracks["a"])
        if found["share_on_line"] == 1 and len(found["lap_times"]) > 1:
            slow, best = speed, min(best, found["lap_times"][1])
        else:
            fast = speed
    return best


def race(seed: int) -> Laps:
    line = track(seed)
    simulation = Simulation(alone("line_racer", line, 120.0, do="race", laps=3), seed)
    bound = fastest_lap(line, simulation.node("/simulator").vehicles["a"].plant)
    record = simulation.finish()
    run = record.tracks["a"]
    found = figures(record, run)
    clean = not (record.failures or run.figures["places_lost"]) and found["share_on_line"] == 1
    return Laps(*[*found["lap_times"], *[math.inf] * 3][:3], best_pid_lap(seed), bound, clean)


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(race, range(FIRST_SEED, FIRST_SEED + effort.runs(20)), "races")
    learning, second, learnt, pid, bound, clean = np.array(runs).T

    def ratio(work: str, values: np.ndarray, limit: float | None = None) -> Figure:
        measured = f"{values.max():.2f} (mean {values.mean():.2f})"
        if limit is None:
            return Figure(work, measured)
        return Figure(work, measured, f"below {limit:g}", bool(values.max() < limit))

    means = (laps.mean() for laps in (learning, pid, learnt, bound))
    return [
        ratio("learnt lap ÷ learning lap", learnt / learning, 0.4),
        ratio("learnt lap ÷ the best PID's", np.where(np.isfinite(pid), learnt / pid, np.inf), 1.0),
        ratio("learnt lap ÷ the fastest possible", learnt / bound, 1.2),
        ratio("second lap ÷ learning lap", second / learning),
        Figure("races with the tape and the place never lost", f"{clean.sum():.0f} of {len(runs)}"),
        Figure(
            "mean lap",
            "learning {:.1f} s, PID {:.1f} s, learnt {:.1f} s, fastest possible {:.1f} s".format(
                *means
            ),
        ),
    ]
