"""Scenarios and commands for tests."""

import subprocess
import sys
import time

from minifleet.model.vehicle import load_vehicle
from minifleet.stack.scenario import Event, Member, Scenario
from minifleet.world.loading import load_world

MINIFLEET = [sys.executable, "-m", "minifleet"]


def yard(*events, start=(1.03, 1.47, 0.3), others=(), world=None, duration=180.0, **more):
    """The truck in the yard. Events are dicts, by default for the truck and at time zero."""
    truck = load_vehicle("lego_truck")
    members = (Member("truck", truck, start), *(Member(name, truck, pose) for name, pose in others))
    timed = tuple(Event(**{"at": 0, "vehicle": "truck", **event}) for event in events)
    return Scenario(world or load_world("yard"), members, timed, duration, **more)


def minifleet(*arguments, **options):
    command = [*MINIFLEET, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


def wait_until(condition, step=lambda: time.sleep(0.05), patience=120.0):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        step()
    return result
