"""Searches a vehicle's settings in simulation."""

import math
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, partial
from typing import Any

import numpy as np

from minifleet.behaviour.line.platooning import PlatoonSettings
from minifleet.behaviour.line.settings import LineSettings
from minifleet.errors import BadInput, JobFailed
from minifleet.model.arrays import Floats
from minifleet.model.vehicle import Block, Vehicle, merged
from minifleet.sim.figures.lines import gap_errors, rms, tracking
from minifleet.sim.record import Record
from minifleet.sim.simulation import simulate
from minifleet.stack.component import Context
from minifleet.stack.composition import vehicle_nodes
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

    path: tuple[str, ...]  # below `components`
    value: float | tuple[float, ...]

    def scaled(self, factor: float) -> Any:
        rounded = [float(f"{value * factor:.4g}") for value in np.atleast_1d(self.value)]
        return rounded if isinstance(self.value, tuple) else rounded[0]


@dataclass(frozen=True)
class Study:
    """What is tuned. It names its scenario, so that it is cheap to send to a process."""

    scenario: str
    vehicles: tuple[str, ...]
    knobs: tuple[Knob, ...]
    goal: Goal

    def changes(self, logs: Floats) -> Block:
        """For the vehicle file, with each knob multiplied by the exponential of its entry."""
        changes: Block = {}
        for knob, log in zip(self.knobs, logs, strict=True):
            block = knob.scaled(math.exp(log))
            for key in reversed(("components", *knob.path)):
                block = {key: block}
            changes = merged(changes, block)
        return changes


@dataclass(frozen=True)
class Tuned:
    vehicle: Vehicle
    values: dict[str, tuple[Any, Any]]  # each before and after
    costs: tuple[float, float]  # before and after, on seeds that the search did not use


_scenario = cache(load_scenario)


def plan_study(scenario: str, name: str | None, goal: Goal) -> Study:
    """For the named vehicle or the first with a line follower, and for all that are like it."""
    loaded = _scenario(scenario)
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
    return Study(scenario, alike, tuple(knob for knob in knobs if np.any(knob.value)), goal)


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
                yield Knob((node, settings.law, gain), getattr(law, gain))
        if goal is Goal.SPEED and settings.law == "bang_bang":
            yield Knob((node, settings.law, "max_speed"), law.max_speed)
        if goal is Goal.SPEED:
            yield Knob((node, "speed"), settings.speed)
    for node, settings in _settings(scenario, member, PlatoonSettings).items() if platoons else ():
        yield Knob((node, "gain"), settings.gain)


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


def _cost(study: Study, seeds: range, logs: Floats) -> float:
    scenario: Scenario = _scenario(study.scenario)
    changes = study.changes(logs)
    members = tuple(
        replace(m, vehicle=m.vehicle.changed(changes)) if m.name in study.vehicles else m
        for m in scenario.members
    )
    records = (simulate(replace(scenario, members=members), seed) for seed in seeds)
    return float(np.mean([run_cost(record, study.vehicles, study.goal) for record in records]))


@contextmanager
def _mapper(processes: int) -> Iterator[Callable[..., Iterator[float]]]:
    if processes == 1:
        yield map
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def tune(
    study: Study, seeds: int, rounds: int, processes: int, progress: Callable[[int, int], None]
) -> Tuned:
    """By differential evolution. What does no better on fresh seeds is not taken."""
    from scipy.optimize import differential_evolution

    unchanged, done = np.zeros(len(study.knobs)), 0
    total = max(5, POPULATION * len(unchanged)) * (rounds + 1) + 2
    with _mapper(processes) as mapper:

        def counted(job: Callable[[Floats], float], cases: Any) -> list[float]:
            nonlocal done
            costs = []
            for cost in mapper(job, cases):
                costs.append(cost)
                progress(done := done + 1, total)
            return costs

        best = differential_evolution(
            partial(_cost, study, range(seeds)),
            [(-math.log(SPAN), math.log(SPAN))] * len(unchanged),
            maxiter=rounds,
            popsize=POPULATION,
            tol=0.0,
            seed=0,
            polish=False,
            updating="deferred",
            workers=counted,
            x0=unchanged,
        ).x
        before, after = counted(partial(_cost, study, range(seeds, 2 * seeds)), [unchanged, best])
    if after >= before:
        best, after = unchanged, before
    if after >= FAILED / seeds:
        raise JobFailed(
            "no gains were found that keep to the line; try a lower speed, or more seeds"
        )
    vehicle = _scenario(study.scenario).member(study.vehicles[0]).vehicle
    values = {
        ".".join(knob.path): (knob.scaled(1.0), knob.scaled(math.exp(log)))
        for knob, log in zip(study.knobs, best, strict=True)
    }
    return Tuned(vehicle.changed(study.changes(best)), values, (before, after))
