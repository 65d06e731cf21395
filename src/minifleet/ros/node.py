"""The executable of every node: `python -m minifleet.ros.node SCENARIO /truck/observer`."""

import argparse
import gc
import os
import signal
import sys
from dataclasses import replace
from functools import cache

from minifleet.errors import BadInput, MinifleetError
from minifleet.files.spec import suggestion
from minifleet.frugality import end_with_parent
from minifleet.ros.interruptions import note_signals
from minifleet.ros.launch.combination import load_combined
from minifleet.ros.network import require_ros
from minifleet.stack.composition import NodeSpec, compose
from minifleet.stack.scenario import Backend, Conditions, Scenario


def _arguments(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser("node", description="Run nodes of a scenario in this process.")
    parser.add_argument("scenario")
    parser.add_argument("nodes", nargs="+", help="such as /truck/observer")
    parser.add_argument("--backend", type=Backend, choices=list(Backend), default=Backend.SIM)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--conditions", type=Conditions, choices=list(Conditions), default=Conditions.DEFAULT
    )
    parser.add_argument("--no-events", action="store_true", help="leave out the scenario's events")
    parser.add_argument("--end-with-parent", action="store_true")
    own = words.index("--ros-args") if "--ros-args" in words else len(words)
    return parser.parse_args(words[:own]), words[own:]


@cache
def _composed(
    files: str, conditions: Conditions, no_events: bool, backend: Backend
) -> tuple[Scenario, dict[str, NodeSpec]]:
    scenario = replace(load_combined(files), conditions=conditions)
    scenario = scenario.without_events() if no_events else scenario
    return scenario, {spec.path: spec for spec in compose(scenario, backend)}


def preload(words: list[str]) -> None:
    """Load all that the scenario's nodes share, without starting ROS or touching a device."""
    require_ros()
    from minifleet.ros import wire
    from minifleet.ros.host import node_host  # noqa: F401
    from minifleet.ros.messages import codec

    given = _arguments(words)[0]
    scenario, known = _composed(given.scenario, given.conditions, given.no_events, given.backend)
    kinds = {
        (scenario.member(s.namespace).vehicle.name, s.name): s
        for s in known.values()
        if s.namespace
    }
    for spec in kinds.values():
        if (
            spec.component.__module__.startswith("minifleet.stack.vehicle.")
            and not spec.component.algorithm_type
        ):
            for port in spec.build(scenario, given.backend).outputs:
                value_type: type = port.topic.type
                wire.message_class(codec(value_type).type_name)


def serve(arguments: argparse.Namespace, ros_arguments: list[str]) -> None:
    require_ros()
    from minifleet.ros.host.node_host import Host
    from minifleet.ros.session import Session

    scenario, known = _composed(
        arguments.scenario, arguments.conditions, arguments.no_events, arguments.backend
    )
    for path in arguments.nodes:
        if path not in known:
            raise BadInput(f"no node is called {path}; {suggestion(path, known)}")
    specs = [known[path] for path in arguments.nodes]
    namespaces = {spec.namespace for spec in specs}
    left_out = [s for s in known.values() if s.namespace in namespaces and s not in specs]
    whole = all(spec.path == "/director" for spec in left_out)
    if len(namespaces) > 2:  # a thread of DDS then does the sending, so that no vehicle waits
        os.environ.setdefault("RMW_FASTRTPS_PUBLICATION_MODE", "ASYNCHRONOUS")
    with Session(ros_arguments) as session:
        host = Host(session, specs, scenario, arguments.backend, arguments.seed, whole)
        gc.freeze()  # a full collection of the libraries' objects would take several cycles
        gc.set_threshold(5000)  # our values hold no cycles, and a short collection delays nothing
        sys.setswitchinterval(0.001)  # so that a planning thread never holds up a control cycle
        stopping = note_signals()
        try:
            while not stopping:
                session.spin_once()
        finally:
            host.close()


def main(words: list[str] | None = None) -> None:
    arguments, ros_arguments = _arguments(sys.argv[1:] if words is None else words)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # nothing moves yet, so there is nothing to stop
    if arguments.end_with_parent:
        end_with_parent()
    try:
        serve(arguments, ros_arguments)
    except MinifleetError as error:
        print(f"{' '.join(arguments.nodes)}: {error}", file=sys.stderr)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main()
