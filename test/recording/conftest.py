from dataclasses import replace

import pytest

from minifleet.recording.capture import Capture
from minifleet.sim.simulation import Simulation
from minifleet.stack.scenario import load_scenario
from stage import yard


def recorded(scenario, folder):
    simulation = Simulation(scenario)
    with Capture(record=True).of_lockstep(simulation, folder):
        simulation.finish()
    return folder / "recording"


@pytest.fixture(scope="session")
def rover_bag(tmp_path_factory):
    scenario = load_scenario("approach")
    return recorded(replace(scenario, events=scenario.events[:1]), tmp_path_factory.mktemp("rover"))


@pytest.fixture(scope="session")
def truck_bag(tmp_path_factory):
    return recorded(yard({"do": "park_bay"}, duration=4.0), tmp_path_factory.mktemp("truck"))
