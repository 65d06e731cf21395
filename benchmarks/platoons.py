"""Platooning.

Simulated, with the default imperfections, on random tracks that were not tuned on. Six rovers
without motion capture start 0.2 m apart, wherever on the track that puts them, and drive at
0.25 m/s. The gap is measured on the truth, along the tape from bumper to bumper, from the moment
of the order, so the start counts. Errors *grow* if the last follower's RMS over all runs is more
than a tenth above the first's. After 45 s the leader's wheels are blocked, or in every other run
its link is cut, so that it stops with no word to the others.

Speed is simulated time over the process's CPU time, for a minute of 20 rovers in one platoon, with
the run being logged; start-up is left out. Every second is the same work, so the slowest and the
fastest show how much the machine itself varies.
"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import NO_MOCAP, UNSEEN_SEEDS, platoon, track
from minifleet.model.vehicle import Block
from minifleet.sim.figures.lines import gap_errors, rms
from minifleet.sim.simulation import Simulation, simulate
from minifleet.stack.scenario import Event
from minifleet.world.lines import LineEntry

STOP_AT = 45.0  # s


def run(seed: int) -> tuple[list[float], int, float]:
    """Each follower's RMS gap error, the contacts, and the least clearance."""
    scenario = platoon(track(seed), 6, STOP_AT + 5, NO_MOCAP)
    stop = Event(at=STOP_AT, vehicle="r0", fault="link_lost" if seed % 2 else "wheel_blocked")
    record = simulate(replace(scenario, events=(*scenario.events, stop)), seed)
    tracks = list(record.tracks.values())
    driving = int((tracks[0].times < STOP_AT).sum())
    errors = [gap_errors(record, follower)[:driving] for follower in tracks[1:]]
    assert all(len(error) == driving for error in errors), f"the platoon broke up with seed {seed}"
    contacts = sum(vehicle.contacts for vehicle in tracks)
    return [rms(error) for error in errors], contacts, min(t.clearances.min() for t in tracks)


def pace(changes: Block) -> tuple[float, str]:
    simulation = Simulation(
        platoon(LineEntry(random=UNSEEN_SEEDS, scale=1.5).laid(), 20, 90, changes)
    )
    simulation.run_for(5.0)
    clock = [time.process_time()]
    for _ in range(60):
        simulation.run_for(1.0)
        clock.append(time.process_time())
    assert all(track.speeds[-1] > 0.2 for track in simulation.logbook.tracks.values())
    whole, each = 60 / (clock[-1] - clock[0]), 1 / np.diff(clock)
    return whole, f"{whole:.1f} × real time; single seconds {each.min():.1f} to {each.max():.1f} ×"


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(run, range(UNSEEN_SEEDS, UNSEEN_SEEDS + effort.runs(20)), "platoons")
    errors = 1000 * np.array([errors for errors, *_ in runs])
    by_place = np.sqrt((errors**2).mean(axis=0))
    contacts, least = sum(run[1] for run in runs), min(run[2] for run in runs)
    (speed, plain), (_, tracked) = pace(NO_MOCAP), pace({})
    return [
        Figure(
            f"gap error, worst follower of {len(runs)} runs",
            f"{errors.max():.1f} mm RMS",
            "at most 20 mm",
            errors.max() <= 20,
        ),
        Figure(
            "gap error from the first follower to the last",
            ", ".join(f"{error:.1f}" for error in by_place) + " mm RMS",
            "not growing",
            by_place[-1] <= 1.1 * by_place[0],
        ),
        Figure(
            "the leader stops dead",
            f"{contacts} contacts in {len(runs)} runs; at least {least * 1000:.0f} mm clear",
            "no contact",
            contacts == 0,
        ),
        Figure("20 rovers in lockstep", plain, "at least 10 ×", speed >= 10),
        Figure("the same with motion capture, which a platoon does not use", tracked),
    ]
