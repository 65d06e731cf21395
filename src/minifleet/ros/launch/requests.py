"""What launch files ask for, and the one room that serves them all. It needs no `launch`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from minifleet.errors import BadInput
from minifleet.files.bundled import bundled_names, locate
from minifleet.files.spec import suggestion
from minifleet.ros.launch import programs
from minifleet.ros.launch.combination import SEPARATOR, load_combined, write_hall
from minifleet.ros.launch.deployment import Deployment, Grouping, Process
from minifleet.stack.composition import compose
from minifleet.stack.idle_keys import warn_of_idle_keys
from minifleet.stack.scenario import Backend, Conditions, load_scenario

ARGUMENTS = {
    "backend": ("sim", "sim, gazebo or hardware"),
    "seed": ("0", "Seeds the simulator's imperfections"),
    "conditions": ("default", "rough draws a harsher lab from the seed, and tells no node"),
    "events": ("auto", "Play the scenario's events: true, false, or auto for all but hardware"),
    "processes": ("node", "A process for each node, vehicle or machine"),
    "host": ("", "This machine's name in the scenario, if it is not the main one"),
    "use_sim_time": ("false", "Follow /clock; always so with Gazebo"),
    "params_file": ("", "A ROS parameter file, for all the nodes"),
    "rviz": ("false", "Open RViz"),
    "gui": ("false", "Open the panel, in rqt"),
}
_OF_THE_ROOM = "backend", "seed", "conditions", "events", "processes", "host", "use_sim_time"


@dataclass(frozen=True)
class Request:
    """Of one launch file."""

    usual: str  # its own scenario, if it has one
    given: Mapping[str, str]  # `scenario`, which may be empty, and the other ARGUMENTS

    @property
    def scenario(self) -> str:
        return self.given["scenario"] or self.usual

    def choice(self, name: str, choices: Iterable[str]) -> str:
        if (value := self.given[name].lower()) not in (known := list(choices)):
            raise BadInput(f"{name} is '{self.given[name]}'; {suggestion(value, known)}")
        return value

    def wants(self, name: str) -> bool:
        return self.choice(name, ("true", "false")) == "true"

    def after(self, earlier: Sequence["Request"]) -> "Request":
        """Launch hands one include's arguments on to the next, but a scenario serves only once."""
        if self.usual and any(each.given["scenario"] == self.given["scenario"] for each in earlier):
            return replace(self, given={**self.given, "scenario": ""})
        return self


def deployment_for(requests: Sequence[Request]) -> Deployment:
    first = requests[0]
    for name in _OF_THE_ROOM:
        if len(values := sorted({request.given[name].lower() for request in requests})) > 1:
            raise BadInput(
                f"the launch files share one room, so they need one `{name}`, not {values}"
            )
    if not first.given["seed"].removeprefix("-").isdecimal():
        raise BadInput(f"seed is '{first.given['seed']}'; give a whole number")
    backend = Backend(first.choice("backend", Backend))
    files = _scenario_files(requests, backend)
    scenario = replace(
        load_combined(files), conditions=Conditions(first.choice("conditions", Conditions))
    )
    events = first.choice("events", ("auto", "true", "false"))
    if events == "false" or (events == "auto" and backend is Backend.HARDWARE):
        scenario = scenario.without_events()
    grouping = Grouping(first.choice("processes", Grouping))
    return Deployment(
        scenario, backend, int(first.given["seed"]), grouping, first.given["host"], files=files
    )


def ros_arguments(requests: Sequence[Request], backend: Backend) -> list[str]:
    """For every node, and for RViz."""
    sim_time = requests[0].wants("use_sim_time") or backend is Backend.GAZEBO
    arguments = ["-p", "use_sim_time:=true"] if sim_time else []
    for name in filter(None, dict.fromkeys(request.given["params_file"] for request in requests)):
        if not Path(name).is_file():
            raise BadInput(f"params_file: there is no file {name}")
        arguments += ["--params-file", str(Path(name).resolve())]
    return arguments


def windows(requests: Sequence[Request], deployment: Deployment) -> list[Process]:
    """Those that the arguments `rviz` and `gui` ask for."""
    wanted = [name for name in ("rviz", "gui") if any(each.wants(name) for each in requests)]
    return [
        Process(n, programs.rviz(deployment.scenario) if n == "rviz" else programs.rqt())
        for n in wanted
    ]


def _scenario_files(requests: Sequence[Request], backend: Backend) -> str:
    """The bundled vehicles' own scenarios have a world each, so together they go to the hall."""
    names = list(dict.fromkeys(request.scenario for request in requests))
    if "" in names:
        raise BadInput("name a scenario, as in scenario:=loading_bay")
    usual = all(each.scenario == each.usual in bundled_names("scenario") for each in requests)
    if len(names) > 1 and usual:
        write_hall(names, path := programs.domain_folder() / "hall.yaml")
        return str(path)
    paths = list(dict.fromkeys(locate("scenario", name).resolve() for name in names))
    for scenario in map(load_scenario, paths):  # apart, so that a fault is blamed on its own file
        compose(scenario, backend)
        warn_of_idle_keys(scenario, backend)
    return SEPARATOR.join(map(str, paths))
