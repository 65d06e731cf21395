"""The real NatNet bridge and the director, against a server whose lab is not as the files say."""

import itertools
import math
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from hardware.equipment import until
from minifleet.model.orders import NO_ORDER, Health, Status
from minifleet.model.values import MocapFrame, RigidBody, Sighting
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.motive import Motive
from minifleet.stack.composition import compose
from minifleet.stack.scenario import Backend, load_scenario


class Room:
    def __init__(self, cleanup, start, **mocap):
        self.server = cleanup.enter_context(closing(Motive(["rover"])))
        route = load_scenario("route")
        member = replace(route.members[0], name="rover", start=start)
        events = (route.events[0].model_copy(update={"vehicle": "rover"}),)
        mocap |= {"kind": "natnet", "server": LOOPBACK, "command_port": self.server.port}
        scenario = replace(route, members=(member,), events=events, mocap=mocap)
        nodes = {node.name: node for node in compose(scenario, Backend.HARDWARE)}
        self.bridge, self.director = (
            cleanup.enter_context(closing(nodes[name].build(scenario, Backend.HARDWARE)))
            for name in ("mocap_bridge", "director")
        )
        self.sightings, self._ticks = [], itertools.count()
        for output in self.bridge.outputs:
            if output.topic.type is Sighting:
                output.sinks.append(self.sightings.append)
            elif output.topic.type is Health:
                output.sinks += [p.put for p in self.director.inputs if p.topic == output.topic]

    def show(self, pose, seconds, towards=None):
        steps = round(100 * seconds)
        for step in range(steps):
            now = next(self._ticks) / 100
            x, y, heading = (
                a + (b - a) * step / steps for a, b in zip(pose, towards or pose, strict=True)
            )
            body = RigidBody("rover", x + step % 2 * 1e-4, y, heading)
            self.server.serve()
            self.server.send(MocapFrame(now, (body,)), now)
            self.bridge.tick(now)
            self.director.status["rover"].put(Status(now, 0.0, NO_ORDER, "", 0.0, ready=True))
            self.director.tick(now)

    @property
    def waiting(self):
        return "; ".join(self.director.waiting_for(self.director.status["rover"].latest.stamp))


@pytest.fixture
def make_room():
    with ExitStack() as cleanup:
        yield lambda *arguments, **mocap: Room(cleanup, *arguments, **mocap)


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize("heading", [0.0, 1.0, math.pi / 2, math.pi])
def test_a_scenario_begins_with_the_right_up_axis_and_never_with_the_wrong_one(
    make_room, up, heading
):
    for streamed in "yz":
        room = make_room((2.0, 1.5, heading), up=up)
        room.server.up = streamed
        room.show((2.0, 1.5, heading), 3.0)
        assert (room.director.zero is not None) == (streamed == up)
        if streamed != up:
            assert (f"`up: {streamed}`" if heading else "mocap.up") in room.waiting
            assert bool(room.sightings) == (not heading)


def test_a_vehicle_that_is_carried_to_its_start_sets_off_only_once_it_is_put_down(make_room):
    room = make_room((2.0, 1.5, 0.0))
    room.show((1.0, 1.5, 0.0), 3.0)
    assert "rover is seen at 1.0, 1.5, which is 1.0 m and 0° from its start" in room.waiting
    room.show((1.0, 1.5, 0.0), 8.0, towards=(2.0, 1.5, 0.0))
    assert room.director.zero is None
    room.show((2.0, 1.5, 0.0), 2.5)
    assert room.director.zero is not None
    room.show((2.0, 1.5, 0.0), 4.0, towards=(3.0, 1.5, 0.0))
    assert not room.bridge.warning


def test_a_user_may_start_anywhere(make_room):
    room = make_room((2.0, 1.5, 0.0), check_start=False)
    until(lambda: room.show((1.0, 0.5, 2.0), 0.5) or room.director.zero)


def test_a_body_whose_name_never_arrives_is_reported(make_room):
    room = make_room((2.0, 1.5, 0.0))
    room.server.model_request_sizes = set()
    room.show((2.0, 1.5, 0.0), 3.0)
    assert "has not shown rover (seen: 1); the server has sent no names" in room.bridge.warning
