"""A simulated vehicle's board, and the radio link to it."""

import math
from dataclasses import replace

from minifleet.model.values import DriveCommand, Readings
from minifleet.sim.chance import Chance, Channel
from minifleet.sim.conditions import Outage, Outages
from minifleet.sim.plant import Plant
from minifleet.sim.sensors import SensorModel
from minifleet.stack.component import Every

WATCHDOG = 0.25  # s


class Board:
    def __init__(self, plant: Plant, sensors: SensorModel, chance: Chance, outage: Outage) -> None:
        self.plant, self.sensors, link = plant, sensors, plant.vehicle.link
        self._outages = Outages(outage, chance)
        self.down: Channel[DriveCommand] = Channel(chance, link.delay, link.loss, link.jitter)
        self.up: Channel[Readings] = Channel(chance, link.delay, link.loss, link.jitter)
        self.command = DriveCommand(0.0)
        self.faults: set[str] = set()
        self._commanded_at = -math.inf
        self._report = Every(1 / plant.vehicle.sensors.rate)
        self._last: Readings | None = None

    def suffer(self, faults: set[str]) -> None:
        self.faults, self.plant.blocked = faults, "wheel_blocked" in faults
        if "battery_low" in faults:
            self.plant.charge = min(self.plant.charge, 0.1)

    def run(self, now: float, elapsed: float) -> None:
        """Drive on up to this moment, then obey what has arrived."""
        self.plant.step(elapsed)
        if (commands := self.down.arrived(now)) and self._linked(now):
            self.command, self._commanded_at = commands[-1], now
            self.plant.apply(self.command)
        elif now - self._commanded_at > WATCHDOG:
            self.command, self._commanded_at = DriveCommand(now, steer=self.command.steer), math.inf
            self.plant.apply(self.command)

    def reports(self, now: float) -> list[Readings]:
        """What reaches the host at this moment."""
        if self._report.due(now) and self._linked(now):
            self.up.send(now, self._read(now, self.faults))
        return self.up.arrived(now)

    def _linked(self, now: float) -> bool:
        return "link_lost" not in self.faults and not self._outages.silences(now)

    def _read(self, now: float, faults: set[str]) -> Readings:
        if "sensor_stuck" in faults and self._last:
            return replace(self._last, stamp=now)
        self._last = readings = self.sensors.read(now)
        if "sensor_nan" not in faults:
            return readings
        groups = readings.hitch, readings.travel, readings.line, readings.ranges
        hitch, travel, line, ranges = ((math.nan,) * len(group) for group in groups)
        return Readings(now, math.nan, hitch, travel, line, ranges)
