"""Learns a lap behind the line follower, and then drives it itself."""

import math
from functools import partial
from pathlib import Path

from minifleet.behaviour.line.racing import Race, RacerSettings, Stage
from minifleet.control.pure_pursuit import by_tape
from minifleet.errors import BadInput
from minifleet.estimation import kalman
from minifleet.estimation.actuator import GRIP, ActuatorModel
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.values import Lights
from minifleet.model.vehicle import Vehicle
from minifleet.stack import topics
from minifleet.stack.component import Context
from minifleet.stack.vehicle.line_pilot import LinePilot
from minifleet.world.lap import Lap, load_lap

MIN_LEVER = 0.03  # m from the axle to the sensors


class Racer(LinePilot[RacerSettings]):
    settings_type = RacerSettings
    orders = (OrderKind("race", needs=("laps",), allows=("speed",)),)
    wakes_on_line = drains_line = True

    @classmethod
    def also_needs(cls, vehicle: Vehicle) -> list[str]:
        return ["differential drive"] if vehicle.geometry.steered else []

    def __init__(self, context: Context, settings: RacerSettings) -> None:
        super().__init__(context, settings)
        self.commands = self.reads(topics.COMMAND)
        self.race: Race
        self._kept: Lap | None = None
        kalman.load_kernels()

    def begin(self, now: float, order: Order) -> None:
        vehicle, lines = self.context.vehicle, self.context.scenario.world.lines
        if (
            lines
            and not any(line.closed for line in lines)
            and not self.context.scenario.world.graph
        ):
            raise BadInput("the line is open, so it has no laps; close it, or use follow_line")
        if path := self._lap_file():
            self._kept = load_lap(path) if path.exists() else None
        wheels = ActuatorModel(vehicle)
        wheels.constants[GRIP] = math.inf  # the lap filter knows better how strong the motors are
        wheels.advance(self.line_states.require(now).stamp)
        self.race = Race(
            vehicle, self.settings, wheels, order.laps, self._kept, self.context.background
        )
        if self.race.lever < MIN_LEVER:
            raise BadInput(f"to race, the line sensors must be {MIN_LEVER} m ahead of the axle")
        self.line_states.drain()
        self.warning = ""

    def pursue(self, now: float, order: Order) -> Progress:
        race, line = self.race, self.line(now, order)
        race.settings = self.settings
        race.wheels.learn(self.proposer.response)
        race.wheels.override_delay(line.delay)
        for command in self.commands.drain():
            race.wheels.command(command)
        for state in (news := self.line_states.drain()):
            race.observe(state)
        self.figures["places_lost"] = race.places_lost
        if race.lap and race.lap is not self._kept:
            self._keep(race.lap)
        if race.stage is Stage.FINISHED:
            return self.done(f"drove {order.laps} × {race.lap.length if race.lap else 0:.2f} m")
        if race.stage is not Stage.RACING:
            motion = by_tape(race.care * (order.speed or line.cruise))
            return self.pace(now, order, race.stage, race.fraction, motion)
        if news:
            speed, turn_rate = race.command(now)
            self.propose(now, speed=speed, turn_rate=turn_rate, lights=int(Lights.GREEN))
        return self.working(race.stage, race.fraction)

    def _lap_file(self) -> Path | None:
        folder = self.context.state_folder
        return self.settings.lap_file or (folder and folder / "lap.yaml")

    def _keep(self, lap: Lap) -> None:
        self._kept, self.figures["lap_length"] = lap, float(lap.length)
        if self.settings.lap_file and self.settings.lap_file.exists():
            self.warning = f"{self.settings.lap_file} is another lap; it was left as it is"
        elif path := self._lap_file():
            self.context.background(partial(self._save, lap, path))

    def _save(self, lap: Lap, path: Path) -> None:
        try:
            lap.save(path)
        except BadInput as error:
            self.warning = str(error)
