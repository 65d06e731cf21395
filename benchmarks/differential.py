"""Random differential robots drive to a pose in clutter.

Simulated, in lockstep, with the simulator's default imperfections and default settings. Each robot
has its own track width (0.08 to 0.6 m), body, speeds and motor lag, and every fourth pulls a cart.
A random drive of 3 to 6 vehicle lengths is made, and boxes are strewn up to a fifth of the robot's
width from it. The order is to go from one end of that drive to the other, forwards or in reverse.
A robot without a cart starts and ends facing any way in which it has as much room. The error is
that of the true rearmost axle, once the order has ended.
"""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import UNSEEN_SEEDS
from benchmarks.planner_cases import cluttered_query, random_vehicle
from minifleet.model.footprint import footprint
from minifleet.model.kinematics import wrap_all
from minifleet.model.vehicle import Vehicle, load_vehicle
from minifleet.sim.simulation import Simulation
from minifleet.stack.scenario import Event, Member, Scenario

RUNS = 200
GAP = 0.2  # vehicle widths


@dataclass(frozen=True)
class Run:
    failures: tuple[str, ...]
    contacts: int
    distance: float  # m from the goal
    angle: float  # degrees

    @property
    def arrived(self) -> bool:
        return not self.failures and self.distance <= 0.01 and self.angle <= 2


def random_robot(seed: int) -> Vehicle:
    draw, carts = np.random.default_rng([seed, 1]).uniform, int(seed % 4 == 3)
    shape = random_vehicle(seed, carts, "differential")
    track = math.exp(draw(math.log(0.08), math.log(0.6)))
    speed, scale = draw(0.4, 1.2) * math.sqrt(track), track / shape.track_width

    def scaled(block, *keys):
        return {key: getattr(block, key) * scale for key in keys}

    sides = "front", "rear", "width"
    trailers = [
        scaled(cart, "hitch_offset", "length")
        | {"max_angle": cart.max_angle, "body": scaled(cart.body, *sides)}
        for cart in shape.trailers
    ]
    geometry = {
        "track_width": track,
        "max_speed": speed,
        "max_reverse_speed": draw(0.5, 1) * speed,
        "body": scaled(shape.body, *sides),
        "trailers": trailers,
    }
    return load_vehicle("turtlebot").changed(
        {"geometry": geometry, "motors": {"lag": draw(0.05, 0.25)}}
    )


def errand(seed: int) -> Scenario:
    robot, random = random_robot(seed), np.random.default_rng([seed, 2])
    geometry, kind = robot.geometry, random.choice(["forward", "reverse"])
    world, *ends = cluttered_query(geometry, kind, seed, GAP)
    for end in ends if not geometry.trailers else ():
        spun = [(*end[:2], end[2] + turn) for turn in np.linspace(0, random.uniform(-3, 3), 30)]
        for pose in spun:  # as far as it can turn on the spot
            if world.touches(footprint(geometry, pose, GAP * geometry.width)).any():
                break
            end[:] = pose
    start, goal = ((*end[:2].tolist(), *wrap_all(end[2:]).tolist()) for end in ends)
    order = Event(at=0, vehicle="robot", do="go_to", pose=goal)
    return Scenario(world, (Member("robot", robot, start),), (order,))


def drive(seed: int) -> Run:
    record = Simulation(errand(seed), seed).finish()
    ahead, aside, turned = record.orders[0].error or (math.inf,) * 3
    contacts, angle = record.tracks["robot"].contacts, abs(math.degrees(turned))
    return Run(tuple(record.failures), contacts, math.hypot(ahead, aside), angle)


def measure(effort: Effort) -> list[Figure]:
    runs = effort.map(drive, range(UNSEEN_SEEDS, UNSEEN_SEEDS + effort.runs(RUNS)), "robots")
    arrived, contacts = sum(run.arrived for run in runs), sum(run.contacts for run in runs)
    errors = [(1000 * run.distance, run.angle) for run in runs if not run.failures]
    usual, worst = np.percentile(errors, [50, 100], axis=0)
    carts = runs[3::4]
    return [
        Figure(
            "Arrived within 10 mm and 2°",
            f"{arrived} of {len(runs)}",
            "99 %",
            arrived >= 0.99 * len(runs),
        ),
        Figure("Of those with a cart", f"{sum(run.arrived for run in carts)} of {len(carts)}"),
        Figure("Contacts", str(contacts), "none", contacts == 0),
        Figure("Final error, median", f"{usual[0]:.1f} mm, {usual[1]:.2f}°"),
        Figure("Final error, greatest", f"{worst[0]:.1f} mm, {worst[1]:.2f}°"),
    ]
