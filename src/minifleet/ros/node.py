"""The executable of every node: `python -m minifleet.ros.node SCENARIO /truck/observer`."""

import argparse
import gc
import os
import signal
import sys
from dataclasses import replace

from minifleet.errors import BadInput, MinifleetError
from minifleet.files.spec import suggestion
from minifleet.ros.launch.combination import load_combined
from minifleet.ros.launch.deployment import end_with_parent
from minifleet.ros.network import require_ros
from minifleet.stack.composition import compose
from minifleet.stack.scenario import Backend, Conditions


def _arguments() -> tuple[argparse.Namespace, list[str]]:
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
    own = sys.argv.index("--ros-args") if "--ros-args" in sys.argv else len(sys.argv)
    return parser.parse_args(sys.argv[1:own]), sys.argv[own:]


def serve(arguments: argparse.Namespace, ros_arguments: list[str]) -> None:
    require_ros()
    from minifleet.ros.host.node_host import Host
    from minifleet.ros.session import Session

    scenario = replace(load_combined(arguments.scenario), conditions=arguments.conditions)
    scenario = scenario.without_events() if arguments.no_events else scenario
    known = {spec.path: spec for spec in compose(scenario, arguments.backend)}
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
        gc.set_threshold(5000)  # our values hold no cycles, so most collections find nothing
        sys.setswitchinterval(0.001)  # so that a planning thread never holds up a control cycle
        stopping: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: stopping.append(number))
        try:
            while not stopping:
                session.spin_once()
        finally:
            host.close()


def main() -> None:
    arguments, ros_arguments = _arguments()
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
