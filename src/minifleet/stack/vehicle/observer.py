"""Estimates the pose from motion capture and the vehicle's own angle sensors."""

from dataclasses import replace
from operator import attrgetter

from minifleet.errors import BadInput, JobFailed
from minifleet.estimation.estimator import EstimatorFilter
from minifleet.estimation.pose_ekf import FilterSettings, PoseFilter
from minifleet.files.document import read_yaml, write_yaml
from minifleet.files.spec import FORMAT, Angle, Format, Spec
from minifleet.model.kinematics import clamp
from minifleet.model.values import Readings, Sighting, State
from minifleet.model.vehicle import Block
from minifleet.stack import topics
from minifleet.stack.component import Component, Context, Every
from minifleet.stack.ports import CLOCK_TOLERANCE, Input, Starved

BLIND_LIMIT = 0.2  # s that a vehicle may drive without a sighting
MOST_GRACE = 0.3  # s more, for a source that its file says is slow or late
STATE_AGE = 0.15  # s
TRAFFIC_AGE = 0.3  # s
READINGS_WAIT = 0.05  # s
LEAST_NOISE = 2e-4, 5e-4  # m and rad; even a perfect source disagrees with the model
KNOWN_BIAS = 0.005  # rad of σ, below which the steering zero is worth keeping

_NOISE_KEYS = ("m", "mocap.position_noise"), ("rad", "mocap.heading_noise")


def located(states: Input[State], now: float) -> State:
    """The state, if it is fresh and rests on a fresh sighting. Raises `Starved` if not."""
    state = states.require(now)
    if now - state.seen_at > BLIND_LIMIT:
        raise Starved("motion capture does not see the vehicle")
    return state


class _SteeringFile(Spec):
    format: Format
    bias: Angle


class Observer(Component[FilterSettings]):
    settings_type = FilterSettings
    needs = ("mocap",)
    rate = 50.0

    @classmethod
    def defaults(cls, context: Context) -> Block:
        quality = context.scenario.mocap_quality
        return {
            "position_noise": max(quality.position_noise, LEAST_NOISE[0]),
            "heading_noise": max(quality.heading_noise, LEAST_NOISE[1]),
            "link_delay": context.vehicle.link.delay,
        }

    def __init__(self, context: Context, settings: FilterSettings) -> None:
        super().__init__(context, settings)
        vehicle, folder = context.vehicle, context.state_folder
        self._file = folder / "steering.yaml" if folder and vehicle.geometry.steered else None
        self.filter = PoseFilter(vehicle, settings, self._saved_bias())
        own = self.algorithm_type
        self._own = EstimatorFilter(own(vehicle, settings)) if own else None
        self.sightings, self.commands = self.reads(topics.SIGHTING), self.reads(topics.COMMAND)
        self.readings = self.reads(topics.READINGS) if vehicle.sensors.angles or own else None
        self.actuation = self.reads(topics.ACTUATION)
        self.states = self.writes(topics.STATE)
        self._state: State | None = None
        self._told: dict[str, tuple[float, str]] = {}
        self._held: list[Readings] = []
        self._save_due, self._review_due, self._doubts = Every(30.0), Every(0.5), ""
        self._unsaved = ""  # why the bias could not be saved
        quality = context.scenario.mocap_quality
        usual_age = quality.delay + 2.5 / quality.rate  # when one frame is lost
        self._grace = clamp(usual_age - BLIND_LIMIT, 0.0, MOST_GRACE)

    def retune(self, settings: FilterSettings) -> None:
        super().retune(settings)
        self.filter.retune(settings)
        if self._own:
            self._own.estimator.settings = settings

    def step(self, now: float) -> None:
        for response in self.actuation.drain():
            self.filter.learn(response)
        estimator = self._own or self.filter
        for command in self.commands.drain():
            estimator.command(command)
        for measurement in self._due_measurements(now):
            estimator.measure(measurement)
        try:
            self._state, self.problem = estimator.estimate(now), ""
        except JobFailed as error:
            self.problem = str(error)
            return
        state = self._state
        if state and self._grace:
            state = replace(state, seen_at=min(now, state.seen_at + self._grace))
        blind = state is None or now - state.seen_at > BLIND_LIMIT
        if self._review_due.due(now):
            self._doubts = "; ".join(filter(None, (self._noisiness(), self._unsaved)))
        self.warning = "motion capture does not see the vehicle" if blind else self._doubts
        if state:
            self.states.send(state)
            self.figures["steer_bias"] = state.steer_bias
            if self._file and self._save_due.due(now):
                self.context.background(self._save_bias)

    def close(self) -> None:
        self._save_bias()

    def _noisiness(self) -> str:
        """The noise, once it is plainly more than the file says. It is told anew as it grows."""
        said = self.settings.position_noise, self.settings.heading_noise
        for found, filed, (unit, key) in zip(self.filter.noise, said, _NOISE_KEYS, strict=True):
            if found > 2 * max(filed, self._told.get(key, (0.0, ""))[0]):
                text = f"motion capture's noise is {found:.2g} {unit}"
                self._told[key] = 0.65 * found, f"{text}; the file says {filed:g} ({key})"
        return "; ".join(text for _, text in self._told.values())

    def _due_measurements(self, now: float) -> list[Sighting | Readings]:
        """Readings wait for the slower sightings, which saves fusing them twice."""
        sightings, latest = self.sightings.drain(), now + CLOCK_TOLERANCE
        due: list[Sighting | Readings] = [each for each in sightings if each.stamp <= latest]
        if not self.readings:
            return due
        readings = self._held + self.readings.drain()
        horizon = max(sightings[-1].stamp if sightings else 0.0, now - READINGS_WAIT)
        self._held = [each for each in readings if horizon < each.stamp <= latest]
        due[:0] = [each for each in readings if each.stamp <= horizon]
        return sorted(due, key=attrgetter("stamp"))

    def _saved_bias(self) -> float:
        if self._file and self._file.exists():
            return read_yaml(self._file).parse(_SteeringFile).bias
        return self.context.vehicle.steering.bias

    def _save_bias(self) -> None:
        if self._file and self._state and self.filter.steer_bias_deviation < KNOWN_BIAS:
            data = {"format": FORMAT, "bias": round(self._state.steer_bias, 5)}
            try:
                write_yaml(
                    self._file, data, "Learnt while driving. Delete this file to start afresh."
                )
            except BadInput as error:
                self._unsaved = str(error)
