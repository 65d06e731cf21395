"""The host that runs components as ROS 2 nodes, one or several to a process."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from minifleet.model.orders import Health, Outcome, Status
from minifleet.ros import wire
from minifleet.ros.foreign import ForeignPublisher, ForeignSubscription
from minifleet.ros.host.fleet_time import BEAT, BEAT_PERIOD, Beat, FleetTime
from minifleet.ros.host.order_action import OrderAction
from minifleet.ros.host.parameters import declare_settings
from minifleet.ros.session import Session
from minifleet.stack import topics
from minifleet.stack.component import Component
from minifleet.stack.composition import NodeSpec
from minifleet.stack.foreign import reserved_topics
from minifleet.stack.ports import Delivery, Input, Topic
from minifleet.stack.room.director import CLOCK_JUMP, FAULT, Fault
from minifleet.stack.scenario import Backend, Scenario

CLOCK_PATIENCE = 10.0  # s


def in_a_thread(job: Callable[[], Any]) -> Future[Any]:
    """A daemon thread, so that a long plan never holds up the process's end."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


class _Hosted:
    def __init__(self, spec: NodeSpec, component: Component[Any], node: Node) -> None:
        self.spec, self.component, self.node = spec, component, node
        self.logged = ""
        self.stepped_at = -math.inf


class Host:
    """`whole` says that `specs` holds every node of a namespace, so their streams can skip DDS."""

    def __init__(
        self,
        session: Session,
        specs: Sequence[NodeSpec],
        scenario: Scenario,
        backend: Backend,
        seed: int = 0,
        whole: bool = False,
    ) -> None:
        self.session, self.backend = session, backend
        components = [spec.build(scenario, backend, seed, in_a_thread) for spec in specs]
        sim_time = [Parameter("use_sim_time", value=True)] if backend is Backend.GAZEBO else []
        self._hosted = [
            _Hosted(
                spec,
                component,
                session.node(spec.name, spec.namespace, parameter_overrides=sim_time),
            )
            for spec, component in zip(specs, components, strict=True)
        ]
        self._sim_time = self.node.get_parameter("use_sim_time").value
        elsewhere = specs[0].namespace and scenario.member(specs[0].namespace).host
        self.time = FleetTime(trusts_own_clock=not elsewhere or self._sim_time)
        self._jump_ends = -math.inf
        self._readers: dict[Topic[Any], list[tuple[Input[Any], _Hosted]]] = defaultdict(list)
        self._woken: deque[_Hosted] = deque()
        self._foreign: list[ForeignPublisher] = []
        self._connect(whole)
        self._keep_time()
        for hosted in self._hosted:
            self._start(hosted)
        # One timer serves them all, since the executor falls behind with a timer for each.
        self._period = 1 / max(component.rate for component in components)
        clock = None if self._sim_time else session.steady_clock
        self._timer = self.node.create_timer(self._period, self._beat, clock=clock)

    def now(self) -> float:
        if self._sim_time:
            return float(self._hosted[0].node.get_clock().now().nanoseconds / 1e9)
        now = self.time.now()
        return now + CLOCK_JUMP if now < self._jump_ends else now

    def component(self, path: str) -> Component[Any]:
        return next(hosted.component for hosted in self._hosted if hosted.spec.path == path)

    @property
    def node(self) -> Node:
        return self._hosted[0].node

    def close(self) -> None:
        self._timer.cancel()
        for hosted in self._hosted:
            hosted.component.close()
        for publisher in self._foreign:
            publisher.flush()

    def _connect(self, whole: bool) -> None:
        for hosted in self._hosted:
            for port in hosted.component.inputs:
                self._readers[port.topic].append((port, hosted))
        inside = set()
        for hosted in self._hosted:
            for output in hosted.component.outputs:
                if output.topic.delivery is Delivery.FOREIGN:
                    ours = reserved_topics(hosted.component.context.scenario)
                    self._foreign.append(ForeignPublisher(hosted.node, output, ours))
                    output.sinks.append(self._foreign[-1].send)
                    continue
                output.sinks.append(wire.Publisher(hosted.node, output.topic).send)
                if whole and output.topic.delivery is Delivery.STREAM:
                    output.sinks.append(partial(self._deliver, self._readers[output.topic]))
                    inside.add(output.topic)
                if output.topic.type is Health:
                    output.sinks.append(partial(_log_trouble, hosted))
        for topic, readers in self._readers.items():
            if topic in inside:
                continue
            node, arrive = readers[0][1].node, partial(self._arrive, readers)
            if topic.delivery is Delivery.FOREIGN:
                ForeignSubscription(node, [port for port, _ in readers], arrive, self.now)
            else:
                wire.subscribe(node, topic, arrive, self.now)

    def _keep_time(self) -> None:
        node, namespace = self.node, self._hosted[0].spec.namespace
        if any(hosted.spec.path == "/director" for hosted in self._hosted):
            self._lead_time()
        else:
            wire.subscribe(node, BEAT, self.time.hear, self.time.now)

        def jump(fault: Fault) -> None:
            if fault.kind == "clock_jump" and fault.vehicle == namespace:
                self._jump_ends = self.time.now() + fault.lasts

        if namespace and self.backend is Backend.SIM:
            wire.subscribe(node, FAULT, jump, self.now)

    def _lead_time(self) -> None:
        """Sends the beats, and says when no clock runs or a second room beats too."""
        beats, log = wire.Publisher(self.node, BEAT), self.node.get_logger()
        ours: deque[float] = deque(maxlen=64)

        def beat() -> None:
            ours.append(self.time.now())
            beats.send(Beat(ours[-1]))
            if len(ours) * BEAT_PERIOD > CLOCK_PATIENCE and not self.now():
                log.error(
                    "use_sim_time is set, but nothing is on /clock", throttle_duration_sec=10.0
                )

        def hear(other: Beat) -> None:
            if all(abs(other.stamp - stamp) > 1e-5 for stamp in ours):
                message = "another room runs in this ROS domain; end it, or change ROS_DOMAIN_ID"
                log.error(message, throttle_duration_sec=10.0)

        self.node.create_timer(BEAT_PERIOD, beat, clock=self.session.steady_clock)
        wire.subscribe(self.node, BEAT, hear, self.time.now)

    def _start(self, hosted: _Hosted) -> None:
        node, component = hosted.node, hosted.component
        declare_settings(node, component)
        if hosted.spec.name == "arbiter":
            orders = self._readers[topics.ORDER.of(hosted.spec.namespace)]
            action = OrderAction(node, partial(self._arrive, orders), self.now)
            status = next(output for output in component.outputs if output.topic.type is Status)
            status.sinks += [action.hear, partial(_log_outcomes, hosted, [])]

    def _deliver(self, readers: list[tuple[Input[Any], _Hosted]], value: Any) -> None:
        for port, hosted in readers:
            port.put(value)
            if port.wakes and hosted not in self._woken:
                self._woken.append(hosted)

    def _arrive(self, readers: list[tuple[Input[Any], _Hosted]], value: Any) -> None:
        self._deliver(readers, value)
        self._run_woken()

    def _beat(self) -> None:
        """Step each component for which this beat is nearer to its time than the next one."""
        now = self.now()
        for hosted in self._hosted if self.time.known else ():
            if abs(now - hosted.stepped_at) > 1 / hosted.component.rate - 0.55 * self._period:
                hosted.stepped_at = now
                hosted.component.tick(self.now())
                self._run_woken()

    def _run_woken(self) -> None:
        while self._woken and self.time.known:
            hosted = self._woken.popleft()
            hosted.stepped_at = now = self.now()
            hosted.component.tick(now)


def _log_trouble(hosted: _Hosted, health: Health) -> None:
    trouble = "" if health.starting else health.problem or health.warning
    if trouble and trouble != hosted.logged:
        hosted.node.get_logger().warning(trouble)
    hosted.logged = trouble


def _log_outcomes(hosted: _Hosted, logged: list[Outcome], status: Status) -> None:
    for outcome in status.outcomes:
        if outcome not in logged:
            hosted.node.get_logger().info(f"{outcome.order.do} {outcome.result}: {outcome.message}")
    logged[:] = status.outcomes
