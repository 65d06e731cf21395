"""Feeds a recording's sensor messages through a vehicle's estimators again."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput
from minifleet.model.equipment import MocapQuality
from minifleet.model.rover_values import RangeState
from minifleet.model.values import State
from minifleet.model.vehicle import Vehicle
from minifleet.recording.reading import Recording
from minifleet.recording.recorder import DATA_FILE, Recorder, delivery_of
from minifleet.stack.component import Component
from minifleet.stack.composition import vehicle_nodes
from minifleet.stack.ports import Input, Topic
from minifleet.stack.scenario import Backend, Member, Scenario
from minifleet.world.world import World

ESTIMATORS = ("observer", "range_observer")  # node names


@dataclass
class Comparison:
    """Of one estimator's new positions with the recorded ones."""

    node: str
    count: int = 0
    largest_change: float = 0.0  # m
    old: list[float] = field(default_factory=list)  # innovations in x, or in the distance
    new: list[float] = field(default_factory=list)


def _innovation(estimate: State | RangeState) -> list[float]:
    return [abs(value) for value in estimate.innovation[:1] if math.isfinite(value)]


def _position(estimate: State | RangeState) -> tuple[float, ...]:
    return estimate.pose[:2] if isinstance(estimate, State) else (estimate.distance,)


def _estimators(
    name: str, vehicle: Vehicle, mocap: MocapQuality, trusted: bool
) -> list[Component[Any]]:
    blocks = {node: block for node, block in vehicle.components.items() if node in ESTIMATORS}
    if not trusted and any(":" in str((block or {}).get("use", "")) for block in blocks.values()):
        raise BadInput(
            f"{name} was recorded with an estimator of your own, and code that a recording names"
            " is never run; give the vehicle's file with --file"
        )
    member = Member(name, vehicle.model_copy(update={"components": blocks}), ())
    nodes = [node for node in vehicle_nodes(member, Backend.SIM) if node.name in ESTIMATORS]
    if not nodes:
        raise BadInput(
            f"{name} has no estimator that can be replayed; only {' and '.join(ESTIMATORS)} can"
        )
    return [node.build(Scenario(World(), (member,), mocap=mocap.model_dump())) for node in nodes]


class _Rerun:
    """An estimator steps when its recorded self did, and so has heard the same."""

    def __init__(self, component: Component[Any], recorded_topics: set[str]) -> None:
        self.component, self.comparison = component, Comparison(component.context.node)
        output = next(o for o in component.outputs if o.topic.type in (State, RangeState))
        self.topic, self.paced = output.topic, output.topic.name in recorded_topics
        self._new: list[Any] = []
        self._recent: deque[Any] = deque(maxlen=16)
        output.sinks += [self._new.append, self._recent.append]

    def take(self) -> list[Any]:
        estimates = self._new.copy()
        self._new.clear()
        for estimate in estimates:
            self.comparison.count += 1
            self.comparison.new += _innovation(estimate)
        return estimates

    def compare(self, old: State | RangeState) -> None:
        self.comparison.old += _innovation(old)
        for new in self._recent:
            change = math.dist(_position(old), _position(new))
            if abs(new.stamp - old.stamp) < 1e-6 and math.isfinite(change):
                self.comparison.largest_change = max(self.comparison.largest_change, change)


def replay(
    recording: Recording, name: str, vehicle: Vehicle, folder: Path, trusted: bool = False
) -> list[Comparison]:
    """Write a copy of the recording in which that vehicle's estimates are the new ones."""
    if (folder / DATA_FILE).resolve() == recording.path.resolve():
        raise BadInput(f"{folder}: this is the recording itself; give another --out")
    present = {channel.topic for channel, _, _ in recording.raw()}
    old = recording.description
    reruns = [_Rerun(each, present) for each in _estimators(name, vehicle, old.mocap, trusted)]
    description = replace(old, vehicles=old.vehicles | {name: vehicle})
    with Recorder(folder, description) as recorder:
        for channel, time, data in recording.raw():
            if all(channel.topic != rerun.topic.name for rerun in reruns):
                recorder.add_raw(time, channel.topic, channel.type_name, data, delivery_of(channel))
            for rerun in reruns:
                ports = [p for p in rerun.component.inputs if p.topic.name == channel.topic]
                topic: Topic[Any] = ports[0].topic if ports else rerun.topic
                if topic.name == channel.topic:
                    _advance(rerun, ports, time, recording.decode(topic, channel, data))
                    for estimate in rerun.take():
                        recorder.add(time, rerun.topic, estimate)
    recorder.require_whole()
    return [rerun.comparison for rerun in reruns]


def _advance(rerun: _Rerun, ports: list[Input[Any]], time: float, value: Any) -> None:
    for port in ports:
        port.put(value)
    if not ports:
        rerun.component.tick(value.stamp)
        rerun.compare(value)
    elif not rerun.paced or ports[0].wakes:
        rerun.component.tick(time)
