"""A vehicle on a road in the lockstep simulator, for benchmarks and tests."""

import math
from collections.abc import Callable

import numpy as np

from minifleet.model.orders import Order
from minifleet.sim.logbook import Track
from minifleet.sim.simulation import Simulation
from minifleet.stack.scenario import Event, Member, Prop, Scenario
from minifleet.stack.topics import ORDER, STATUS
from minifleet.world.roads import Road
from minifleet.world.world import World


class Drive:
    """One vehicle on one road, run a little at a time. `lab` may change the scenario."""

    def __init__(self, vehicle, road, seed, station=0.0, props=(), events=(), left=0.0, lab=None):
        self.road = road
        member = Member("car", vehicle, road.lane_pose(station, left))
        # A last event keeps the scenario from ending between two orders.
        events = (*events, Event(at=599, vehicle="car", do="stop"))
        scenario = Scenario(World(roads=(road,)), (member,), events, 600.0, tuple(props))
        self.simulation = Simulation(lab(scenario) if lab else scenario, seed)
        self.plant = self.simulation.node("/simulator").vehicles["car"].plant
        self.status = None
        self.simulation.on(STATUS.of("car"), lambda status: setattr(self, "status", status))
        self.station = station
        self.until(lambda: self.simulation.director.zero is not None, 5.0)

    @property
    def time(self) -> float:
        return self.simulation.now - self.simulation.director.zero

    @property
    def track(self) -> Track:
        self.simulation.logbook.step(self.simulation.now)
        return self.simulation.logbook.tracks["car"]

    def until(self, reached: Callable[[], bool], limit: float) -> bool:
        end, course = self.simulation.now + limit, self.road.course
        while not reached() and self.simulation.now < end:
            self.simulation.run_for(0.1)
            self.station += float(course.ahead(course.locate(self.plant.pose)[0][0], self.station))
        return reached()

    def give(self, do: str, **arguments) -> None:
        self._order = f"{do}@{self.simulation.now}"
        self.simulation.send(
            ORDER.of("car"), Order(self.simulation.now, self._order, do, **arguments)
        )

    @property
    def outcome(self):
        """Of the last order given, once it has ended."""
        return next((o for o in self.status.outcomes if o.order.id == self._order), None)

    def carry_out(self, do: str, limit: float) -> bool:
        self.give(do)
        return self.until(lambda: self.outcome is not None, limit) and not self.outcome.failed


def box(road: Road, name: str, station: float, left: float, size, speed=0.0, **more) -> Prop:
    """A prop on the road, which follows it for a lap if it has a speed."""
    x, y, heading = road.lane_pose(station, left)
    ahead = station + np.arange(0.1, 2 * road.course.length, 0.1) if speed else ()
    path = tuple(road.lane_pose(at, left)[:2] for at in ahead)
    pose = x, y, math.remainder(heading, math.tau)
    return Prop(name=name, pose=pose, size=size, speed=speed, path=path, **more)
