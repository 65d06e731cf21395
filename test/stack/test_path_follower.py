import numpy as np
import pytest

from minifleet import load_scenario
from minifleet.sim.lockstep import Lockstep
from minifleet.stack import topics
from minifleet.stack.room.director import FAULT, Fault


@pytest.mark.parametrize("shift", [0.02, 0.03])
def test_it_steers_by_every_other_estimate_the_moment_that_it_arrives(shift):
    lockstep, states, proposals = Lockstep(load_scenario("loading_bay")), [], []
    lockstep.run_for(3.0)
    lockstep.send(FAULT, Fault(3.0, "truck", "node_frozen", shift, "observer"))  # shifts its beat
    lockstep.run_for(1.0)
    lockstep.on(topics.STATE.of("truck"), lambda state: states.append(state.stamp))
    lockstep.on(topics.PROPOSAL.of("truck"), lambda proposal: proposals.append(proposal.stamp))
    lockstep.run_for(1.0)
    assert set(proposals) <= set(states)
    assert np.diff(proposals) == pytest.approx([0.04] * 24)
