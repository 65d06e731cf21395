"""Searches a vehicle's settings in simulation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from minifleet.behaviour.line.platooning import PlatoonSettings
from minifleet.behaviour.line.settings import LineSettings
from minifleet.errors import BadInput, JobFailed
from minifleet.model.arrays import Floats
from minifleet.model.vehicle import Vehicle
from minifleet.sim.experiments.sweep import Trial
from minifleet.sim.experiments.workers import Workers
from minifleet.sim.figures.lines import gap_errors, rms, tracking
from minifleet.sim.record import Record
from minifleet.stack.component import Context
from minifleet.stack.composition import vehicle_nodes
from minifleet.stack.overrides import with_values
from minifleet.stack.scenario import Backend, Member, Scenario, load_scenario

SPAN = 3.0  # each value is searched from a third of itself to three times itself
POPULATION = 4  # for each value
FAILED = 100.0  # the cost of a run that fails or leaves the line
SWAY = 0.5  # mm of offset that cost as much as 1 rad/s² of swaying


class Goal(StrEnum):
    ACCURACY = "accuracy"
    SPEED = "speed"


@dataclass(frozen=True)
class Knob:
    """One value of the vehicle file. A list, such as three fuzzy gains, is scaled as a whole."""

    name: str  # dotted, from the component on
    value: float | tuple[float, ...]

    def scaled(self, factor: float) -> Any:
        rounded = [float(f"{value * factor:.4g}") for value in np.atleast_1d(self.value)]
        return rounded if isinstance(self.value, tuple) else rounded[0]


@dataclass(frozen=True)
class Study:
    """What is tuned."""

    scenario: Scenario
    vehicles: tuple[str, ...]
    knobs: tuple[Knob, ...]
    goal: Goal

    def values(self, logs: Floats) -> dict[str, Any]:
        """Each knob, multiplied by the exponential of its entry."""
        pairs = zip(self.knobs, logs, strict=True)
        return {knob.name: knob.scaled(math.exp(log)) for knob, log in pairs}

    def trials(self, logs: Floats, seeds: range) -> list[Trial]:
        own = self.values(logs).items()
        values = {f"{vehicle}.{name}": value for vehicle in self.vehicles for name, value in own}
        return [Trial(values, seed) for seed in seeds]


@dataclass(frozen=True)
class Tuned:
    vehicle: Vehicle
    values: dict[str, tuple[Any, Any]]  # each before and after
    costs: tuple[float, float]  # before and after, on seeds that the search did not use


def plan_study(scenario: str, name: str | None, goal: Goal) -> Study:
    """For the named vehicle or the first with a line follower, and for all that are like it."""
    loaded = load_scenario(scenario)
    members = [loaded.member(name)] if name else loaded.members
    chosen = next((member for member in members if _settings(loaded, member, LineSettings)), None)
    if chosen is None:
        raise BadInput(f"{loaded.source.path}: there is no line_follower whose gains to tune")
    alike = tuple(
        m.name for m in loaded.members if m.vehicle.source.data == chosen.vehicle.source.data
    )
    events = [event for event in loaded.events if event.do and event.vehicle in alike]
    if not (events and loaded.world.lines):
        raise BadInput(
            f"{loaded.source.path}: {chosen.name} needs tape and an order to be tuned on"
        )
    if goal is Goal.SPEED and any(event.speed for event in events):
        raise BadInput(f"{loaded.source.path}: to tune for speed, take 'speed' off the orders")
    knobs = _knobs(loaded, chosen, goal, any(event.do == "platoon" for event in events))
    return Study(loaded, alike, tuple(knob for knob in knobs if np.any(knob.value)), goal)


def _settings(scenario: Scenario, member: Member, kind: type) -> dict[str, Any]:
    nodes = [node for node in vehicle_nodes(member, Backend.SIM) if isinstance(node.settings, kind)]
    return {
        node.name: node.settings_in(Context(scenario, node.name, member.name)) for node in nodes
    }


def _knobs(scenario: Scenario, member: Member, goal: Goal, platoons: bool) -> Iterator[Knob]:
    for node, settings in _settings(scenario, member, LineSettings).items():
        law = getattr(settings, settings.law)
        for gain in ("kp", "ki", "kd", "curvature"):
            if hasattr(law, gain):
                yield Knob(f"{node}.{settings.law}.{gain}", getattr(law, gain))
        if goal is Goal.SPEED and settings.law == "bang_bang":
            yield Knob(f"{node}.bang_bang.max_speed", law.max_speed)
        if goal is Goal.SPEED:
            yield Knob(f"{node}.speed", settings.speed)
    for node, settings in _settings(scenario, member, PlatoonSettings).items() if platoons else ():
        yield Knob(f"{node}.gain", settings.gain)


def run_cost(record: Record, vehicles: Sequence[str], goal: Goal) -> float:
    """For accuracy, millimetres of offset and gap error, and sway; for speed, seconds a metre."""
    costs = []
    for track in (record.tracks[name] for name in vehicles):
        run = tracking(record, track)
        if len(run.times) < 10:
            continue
        off_line = float(run.off_line.mean())
        if record.failures or off_line:
            costs.append(FAILED * (1 + bool(record.failures) + off_line))
        elif goal is Goal.SPEED:
            costs.append(1 / float(np.abs(track.speeds[-len(run.times) :]).mean()))
        else:
            turn_rates = np.gradient(np.unwrap(track.poses[:, 2]), track.times)
            sway = rms(np.gradient(turn_rates, track.times))
            gaps = gap_errors(record, track)
            costs.append(1000 * (rms(run.offsets) + (rms(gaps) if len(gaps) else 0)) + SWAY * sway)
    return float(np.mean(costs)) if costs else 3 * FAILED


def _cost(study: Study, trial: Trial) -> float:
    return run_cost(trial.run(study.scenario), study.vehicles, study.goal)


def tune(
    study: Study,
    seeds: int,
    rounds: int,
    processes: int | None,
    progress: Callable[[int, int], None],
) -> Tuned:
    """By differential evolution. What does no better on fresh seeds is not taken."""
    from scipy.optimize import differential_evolution

    unchanged, done = np.zeros(len(study.knobs)), count(1)
    total = seeds * (max(5, POPULATION * len(unchanged)) * (rounds + 1) + 2)
    with Workers(processes=processes) as workers:

        def costs(population: Floats, chosen: range = range(seeds)) -> Floats:
            """A row for each column of the population, and a column for each seed."""
            trials = [trial for logs in population.T for trial in study.trials(logs, chosen)]
            each = workers.map(partial(_cost, study), trials, lambda: progress(next(done), total))
            return np.reshape(each, (-1, seeds))

        best = differential_evolution(
            lambda population: costs(population).mean(axis=1),
            [(-math.log(SPAN), math.log(SPAN))] * len(unchanged),
            maxiter=rounds,
            popsize=POPULATION,
            tol=0.0,
            seed=0,
            polish=False,
            updating="deferred",
            vectorized=True,
            x0=unchanged,
        ).x
        before, after = costs(np.column_stack([unchanged, best]), range(seeds, 2 * seeds))
    if after.mean() >= before.mean():
        best, after = unchanged, before
    if after.max() >= FAILED / len(study.vehicles):
        raise JobFailed(
            "no gains were found that keep to the line; try a lower speed, or more seeds"
        )
    vehicle, old, new = (
        study.scenario.member(study.vehicles[0]).vehicle,
        study.values(unchanged),
        study.values(best),
    )
    changes = {name: (old[name], new[name]) for name in new}
    return Tuned(with_values(vehicle, new), changes, (before.mean(), after.mean()))
