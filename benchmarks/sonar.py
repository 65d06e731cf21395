"""The sonar rover stops at a distance.

Simulated, in lockstep, with the simulator's default imperfections: each side's gain is off by up
to 10 %, its dead band by 20 % and its lag by 10 %, and the sonar has 3 mm of noise, zeros and
spikes. Each run has its own seed. It starts 0.15 to 2.5 m from a flat wall, up to 0.05 rad off
square, and is sent to between 0.05 and 1.5 m, so some runs reverse. The error is the true distance
from the middle of the body's front to the wall, a second after the order has ended. The sonar's
scale is true here: on the floor, each kelvin of error in the air's temperature adds 1.8 mm a metre.

The last rows hide the right-hand encoder. Nothing then tells the rover that unequal motors are
turning it, so it is only sent 0.1 to 0.3 m from where it stands.
"""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.harness import Effort, Figure
from minifleet.model.vehicle import Vehicle, load_vehicle
from minifleet.sim.simulation import Simulation
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.loading import load_world

RUNS = 200
WALL = 4.0  # its x


@dataclass(frozen=True)
class Run:
    error: float
    contacts: int
    failure: str
    time: float

    @property
    def succeeded(self) -> bool:
        return not self.failure


def approach(
    rover: Vehicle,
    start: float,
    target: float,
    seed: int,
    heading: float = 0.0,
    encoders: int = 2,
    lab=None,
) -> Run:
    front = rover.geometry.body.front
    member = Member("rover", rover, (WALL - start - front, 2.0, heading))
    order = Event(at=0, vehicle="rover", do="approach", distance=target)
    scenario = Scenario(load_world("wall"), (member,), (order,), 60.0)
    simulation = Simulation(lab(scenario) if lab else scenario, seed)
    if encoders == 1:
        port = simulation.node("/rover/range_observer").readings
        put = port.put
        port.put = lambda readings: put(replace(readings, travel=readings.travel[:1]))
    record = simulation.finish()
    track, given = record.tracks["rover"], record.orders[0]
    x, _, heading = track.poses[-1]
    error = WALL - x - front * np.cos(heading) - target
    failure = given.outcome.message * given.outcome.failed
    return Run(abs(float(error)), track.contacts, failure, given.ended - given.given)


def anywhere(seed: int, lab=None) -> Run:
    start, target, heading = np.random.default_rng(seed).uniform(
        (0.15, 0.05, -0.05), (2.5, 1.5, 0.05)
    )
    return approach(load_vehicle("sonar_rover"), start, target, seed, heading, lab=lab)


def with_one_encoder(seed: int) -> Run:
    random = np.random.default_rng(seed)
    target, way = random.uniform(0.4, 1.0), random.choice((-1, 1)) * random.uniform(0.1, 0.3)
    return approach(load_vehicle("sonar_rover"), target + way, target, seed, encoders=1)


def _errors(runs: list[Run]) -> tuple[float, float]:
    errors = [1000 * run.error for run in runs]
    return float(np.percentile(errors, 95, method="higher")), max(errors)


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(anywhere, range(effort.runs(RUNS)), "approaches")
    (usual, worst), contacts = _errors(runs), sum(run.contacts for run in runs)
    done = sum(run.succeeded for run in runs)
    single = effort.map(with_one_encoder, range(effort.runs(RUNS // 4)), "one encoder")
    return [
        Figure("orders that succeeded", f"{done} of {len(runs)}", "all", done == len(runs)),
        Figure("error, 95th percentile", f"{usual:.1f} mm", "5 mm", usual <= 5),
        Figure("error, worst", f"{worst:.1f} mm", "10 mm", worst <= 10),
        Figure("contacts", str(contacts), "none", contacts == 0),
        Figure("time, median", f"{np.median([run.time for run in runs]):.1f} s"),
        Figure(
            "one encoder: orders that succeeded",
            f"{sum(run.succeeded for run in single)} of {len(single)}",
        ),
        Figure(
            "one encoder: error, 95th percentile and worst",
            "{:.1f} mm, {:.1f} mm".format(*_errors(single)),
        ),
    ]
