import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Annotated, Any

import typer

from minifleet.errors import JobFailed
from minifleet.ui.options import ScenarioName


def command(
    scenario: ScenarioName,
    seconds: Annotated[float, typer.Option(min=0.5, max=600, help="How long to listen.")] = 2.0,
) -> None:
    from minifleet.stack.composition import compose
    from minifleet.stack.doctor import Examination, examine
    from minifleet.stack.registry import DEVICES
    from minifleet.stack.scenario import Backend, load_scenario

    loaded = load_scenario(scenario)
    nodes = [node for node in compose(loaded, Backend.HARDWARE) if node.name in DEVICES]
    with ExitStack() as cleanup:
        devices = [cleanup.enter_context(closing(n.build(loaded, Backend.HARDWARE))) for n in nodes]
        examinations = [Examination(n.path, d) for n, d in zip(nodes, devices, strict=True)]
        foreign = [port for examination in examinations for port in examination.foreign_ports]
        pause = _subscribe(foreign, cleanup) if foreign else time.sleep
        findings = examine(examinations, seconds, pause)
    for finding in findings:
        verdict = "ok  " if finding.fine else "FAIL"
        print(f"{verdict} {finding.link} {finding.subject}: {finding.text}")
    if failed := sum(not finding.fine for finding in findings):
        raise JobFailed(f"{failed} of {len(findings)} checks failed")


def _subscribe(ports: list[Any], cleanup: ExitStack) -> Callable[[float], None]:
    """Feeds inputs from ROS, and looks who listens to outputs, on which nothing is sent.

    Returns the way to wait that lets messages in.
    """
    from minifleet.ros.network import require_ros

    require_ros()
    from minifleet.ros import wire
    from minifleet.ros.foreign import ForeignPublisher, ForeignSubscription
    from minifleet.ros.session import Session
    from minifleet.stack.ports import Delivery, Output

    session = cleanup.enter_context(Session())
    node = session.node("doctor")
    for port in ports:
        if isinstance(port, Output):
            ForeignPublisher(node, port, ours=())
        elif port.topic.delivery is Delivery.FOREIGN:
            ForeignSubscription(node, [port], port.put, time.time)
        else:
            wire.subscribe(node, port.topic, port.put, time.time)
    return session.spin_once
