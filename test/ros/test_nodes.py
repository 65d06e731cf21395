"""Real processes, talking through DDS on loopback."""

import json
import os
import signal
import subprocess

import psutil
import pytest

from minifleet.model.orders import Order
from minifleet.ros.messages import codec
from minifleet.sim.truth import TRUTH
from minifleet.stack import topics
from stage import MINIFLEET, wait_until

pytestmark = pytest.mark.usefixtures("ros")

NEAR_THE_BAY = """\
format: 1
world: yard
duration: 400
vehicles: [{name: truck, vehicle: lego_truck, start: [4.52, 4.7, -1.6]}]
"""


class Operator:
    """A user's own ROS program."""

    def __init__(self, session):
        from rclpy.action import ActionClient

        from minifleet.ros import wire

        self.session, self.wire, self.node = session, wire, session.node("operator")
        self.action = wire.message_class("minifleet_ros/action/CarryOut")
        self.client = ActionClient(self.node, self.action, "/truck/carry_out")
        self.status, self.truth, self.feedback = None, None, []
        wire.subscribe(
            self.node, topics.STATUS.of("truck"), lambda s: setattr(self, "status", s), float
        )
        wire.subscribe(self.node, TRUTH, lambda t: setattr(self, "truth", t.vehicles[0]), float)

    def until(self, condition):
        wait_until(condition, self.session.spin_once, patience=240)

    def answer(self, future):
        self.until(future.done)
        return future.result()

    def order(self, **fields):
        self.until(
            lambda: (
                self.status and self.status.ready and self.truth and self.client.server_is_ready()
            )
        )
        goal = self.action.Goal(order=codec(Order).encode(Order(**fields), self.wire.make))
        return self.answer(self.client.send_goal_async(goal, self.feedback.append))

    def outcome(self, handle):
        return self.answer(handle.get_result_async()).result.outcome

    def set(self, node, name, value):
        from rclpy.parameter import Parameter
        from rclpy.parameter_client import AsyncParameterClient

        client = AsyncParameterClient(self.node, node)
        self.until(client.services_are_ready)
        return self.answer(client.set_parameters([Parameter(name, value=value)])).results[0]


@pytest.mark.xdist_group("realtime")
def test_a_day_in_the_lab(tmp_path):
    """One start-up serves every step, because eight processes take a while to start."""
    from minifleet.ros.session import Session

    (tmp_path / "lab.yaml").write_text(NEAR_THE_BAY)
    command = [*MINIFLEET, "run", tmp_path / "lab.yaml", "--out", tmp_path, "--no-pictures"]
    run = subprocess.Popen(command, start_new_session=True)
    try:
        with Session() as session:
            operator = Operator(session)
            it_parks_with_feedback(operator)
            children = psutil.Process(run.pid).children()
            each_node_is_a_process_on_loopback_alone(operator, children)
            parameters_are_checked(operator)
            a_cancel_stops_it(operator)
            a_killed_node_is_restarted_and_the_order_fails(operator, children)

            operator.order(do="go_to", pose=(1.5, 1.5, 3.14))
            operator.until(lambda: abs(operator.truth.speed) > 0.05)
            children = psutil.Process(run.pid).children()
            os.killpg(run.pid, signal.SIGINT)
            operator.until(lambda: run.poll() is not None)
            assert abs(operator.truth.speed) < 0.02, "Ctrl-C should stop the truck first"
            assert not any(child.is_running() for child in children)
    finally:
        run.terminate()
        run.wait()
    assert json.loads((tmp_path / "report.json").read_text())["vehicles"]["truck"]["contacts"] == 0


def it_parks_with_feedback(operator):
    outcome = operator.outcome(operator.order(do="park_bay"))
    assert (outcome.result, outcome.message) == ("succeeded", "parked in bay_2")
    assert operator.truth.pose[:2] == pytest.approx((4.5, 5.885), abs=0.015)
    assert max(message.feedback.fraction for message in operator.feedback) > 0.5
    assert "did you mean" in operator.outcome(operator.order(do="unprak")).message


def each_node_is_a_process_on_loopback_alone(operator, children):
    graph = {
        f"{space.rstrip('/')}/{name}"
        for name, space in operator.node.get_node_names_and_namespaces()
    }
    for node in (
        "/simulator",
        "/mocap_bridge",
        "/truck/observer",
        "/truck/arbiter",
        "/truck/driver",
    ):
        assert node in graph
        assert sum(node in child.cmdline() for child in children) == 1
    assert {c.laddr.ip for child in children for c in child.net_connections()} == {"127.0.0.1"}


def parameters_are_checked(operator):
    assert operator.set("/truck/path_follower", "sideways", 5).successful
    refusal = operator.set("/truck/path_follower", "sideways", -1.0)
    assert (refusal.successful, "greater than 0" in refusal.reason) == (False, True)


def a_cancel_stops_it(operator):
    handle = operator.order(do="unpark")
    operator.until(lambda: operator.truth.speed > 0.05)
    operator.answer(handle.cancel_goal_async())
    assert operator.outcome(handle).result == "cancelled"
    operator.until(lambda: operator.truth.speed == 0)


def a_killed_node_is_restarted_and_the_order_fails(operator, children):
    handle = operator.order(do="unpark")
    operator.until(lambda: operator.truth.speed > 0.05)
    next(child for child in children if "/truck/path_follower" in child.cmdline()).kill()
    outcome = operator.outcome(handle)
    assert (outcome.result, "path_follower" in outcome.message) == ("failed", True)
    operator.until(lambda: operator.status.ready and not operator.status.order.do)
    assert operator.truth.speed == 0


@pytest.mark.xdist_group("realtime")
def test_forked_vehicles_are_restarted_and_end_with_their_runner(tmp_path):
    from minifleet.ros.session import Session

    others = "".join(f", {{name: r{x}, vehicle: turtlebot, start: [{x}, 1, 0]}}" for x in (1, 2))
    (tmp_path / "lab.yaml").write_text(NEAR_THE_BAY.replace("]}]", f"]}}{others}]"))
    command = [*MINIFLEET, "run", tmp_path / "lab.yaml", "--out", tmp_path, "--processes=vehicle"]
    run = psutil.Popen(command)
    try:
        with Session() as session:
            operator = Operator(session)
            assert operator.outcome(operator.order(do="stop")).result == "succeeded"
            forks = [child for child in run.children() if child.cmdline()[-1].endswith("forking")]
            room, truck, *_ = sorted(forks, key=lambda child: child.pid)
            first_start = operator.status.started
            truck.kill()
            operator.until(lambda: operator.status.started != first_start)
            children = run.children()
            assert room in children
    finally:
        run.kill()
        run.wait()
    wait_until(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))
