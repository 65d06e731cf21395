"""What a simulated vehicle's own sensors report."""

import math
from collections.abc import Callable, Sequence
from operator import add

from minifleet.model.equipment import RangeSensor
from minifleet.model.kinematics import compose
from minifleet.model.values import Readings
from minifleet.sim.chance import Chance
from minifleet.sim.plant import Plant
from minifleet.stack.component import Every
from minifleet.world.world import World

RANGE_NOISE = 0.003  # m
ZERO_ECHOES = 0.03
SPIKES = 0.005
ANGLE_OFFSET = 0.5  # rad; the sensors count from wherever they were switched on
VOLTAGE_NOISE = 0.02

Ranging = Callable[[float, float, float, float], float]  # x, y, heading and cone to a distance


def _stepped(value: float, step: float) -> float:
    return round(value / step) * step if step else value


class SensorModel:
    def __init__(self, plant: Plant, world: World, ranging: Ranging, chance: Chance) -> None:
        self.plant, self.ranging, self.chance = plant, ranging, chance
        self.line_step = self.voltage_step = 0.0  # of a board that reports in whole steps
        self.sensors = sensors = plant.vehicle.sensors
        self.angle_offsets = [chance.within(ANGLE_OFFSET) for _ in range(len(plant.pose) - 2)]
        self.encoder_scale = 1 + chance.within(
            sensors.encoder.scale_error if sensors.encoder else 0
        )
        self._pings = [(sensor, Every(1 / sensor.rate)) for sensor in sensors.ranges]
        self._line: Callable[[float, Sequence[float]], tuple[float, ...]] | None = None
        if sensors.line:
            from minifleet.sim.line_sensors import LineSensorModel

            self._line = LineSensorModel(sensors.line, world, chance).read

    def read(self, now: float) -> Readings:
        angles, axle = self._angles(), self.plant.axles[0].tolist()
        line = self._line(now, axle) if self._line else ()
        return Readings(
            now,
            angles[0] if angles else math.nan,
            angles[1:],
            self._encoders(),
            tuple([_stepped(level, self.line_step) for level in line]) if self.line_step else line,
            tuple([self._range(s, axle) if ping.due(now) else math.nan for s, ping in self._pings]),
            _stepped(self.plant.voltage + self.chance.within(VOLTAGE_NOISE), self.voltage_step),
        )

    def _angles(self) -> tuple[float, ...]:
        if not self.sensors.angles:
            return ()
        true = self.plant.steer_motor, *self.plant.pose[3:].tolist()
        step = self.sensors.angles.resolution
        return tuple([round(angle / step) * step for angle in map(add, true, self.angle_offsets)])

    def _encoders(self) -> tuple[float, ...]:
        if not (encoder := self.sensors.encoder):
            return ()
        tick, signed, scale = encoder.tick, encoder.signed, self.encoder_scale
        rolled = [motor.travel if signed else motor.rolled for motor in self.plant.motors]
        return tuple([math.floor(scale * distance / tick) * tick for distance in rolled])

    def _range(self, sensor: RangeSensor, axle: Sequence[float]) -> float:
        x, y, heading = compose(axle, sensor.pose)
        if sensor.kind == "ultrasonic" and self.chance.happens(ZERO_ECHOES):
            return 0.0
        if self.chance.happens(SPIKES):
            distance = self.chance.uniform(0.02, sensor.max_range)
        else:
            heading += self.plant.servo if sensor.servo else 0.0
            distance = self.ranging(x, y, heading, sensor.opening)
            distance = max(0.0, distance + self.chance.gauss(0.0, RANGE_NOISE))
        return _stepped(distance, sensor.resolution) if distance <= sensor.max_range else math.inf
