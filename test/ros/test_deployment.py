from minifleet.ros.launch.deployment import Deployment, Grouping
from minifleet.stack.scenario import load_scenario


def test_only_a_crowded_machine_is_advised_to_share_processes():
    lab = load_scenario("whole_lab")
    assert Deployment(lab).crowding(cores=2).endswith("try --processes vehicle")
    assert not Deployment(lab).crowding(cores=16)
    assert not Deployment(lab, grouping=Grouping.VEHICLE).crowding(cores=2)
    assert not Deployment(load_scenario("loading_bay")).crowding(cores=2)
