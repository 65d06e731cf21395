"""What every launch file calls. Those that are included together start one room."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
    Shutdown,
    TimerAction,
)
from launch_ros.actions import Node

from minifleet.errors import BadInput
from minifleet.ros import network
from minifleet.ros.launch.deployment import Process
from minifleet.ros.launch.requests import ARGUMENTS, Request, deployment_for, ros_arguments, windows
from minifleet.ros.launch.supervisor import RESTART_DELAY, check_restartable, child_environment

_SCOPED = "ros_remaps", "global_params"  # where launch_ros keeps SetRemap and SetParameter


def describe(scenario: str | None = None) -> LaunchDescription:
    """Without a default scenario, the user must give one."""
    usual = f"; {scenario} if left out" if scenario else ""
    # The default is not declared, or the next launch file in the same launch would inherit it.
    arguments = {"scenario": (scenario and "", f"A scenario file, or a bundled one's name{usual}")}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in (arguments | ARGUMENTS).items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_join, args=[scenario or ""])])


def _join(context: Any, usual: str) -> list[Any]:
    actions = []
    if not hasattr(context.locals, "minifleet_room"):
        context.extend_globals({"minifleet_room": (room := _Room())})
        # Even a timer of no length waits until all the other launch files have been read.
        actions.append(TimerAction(period=0.0, actions=[OpaqueFunction(function=room.start)]))
    context.locals.minifleet_room.add(usual, context.launch_configurations)
    return actions


@dataclass
class _Room:
    requests: list[Request] = field(default_factory=list)
    scoped: dict[str, list[Any]] = field(default_factory=lambda: {name: [] for name in _SCOPED})
    deaths: Counter[str] = field(default_factory=Counter)
    started: bool = False
    claim: Any = None  # held for as long as the launch runs

    def add(self, usual: str, configurations: dict[str, Any]) -> None:
        if self.started:
            raise BadInput("the room has already started; include all its launch files at once")
        if configurations.get("ros_namespace", "/").strip("/"):
            raise BadInput("a room cannot go into a namespace; name its vehicles in the scenario")
        given = {name: configurations[name] for name in ("scenario", *ARGUMENTS)}
        self.requests.append(Request(usual, given).after(self.requests))
        for name, kept in self.scoped.items():
            kept += [item for item in configurations.get(name, ()) if item not in kept]

    def start(self, _: Any) -> list[Any]:
        self.started, deployment = True, deployment_for(self.requests)
        arguments = ros_arguments(self.requests, deployment.backend)
        processes = [*deployment.processes(), *windows(self.requests, deployment)]
        self.claim = None if deployment.host else network.claim_room()
        names = ", ".join(member.name for member in deployment.scenario.members)
        return [
            LogInfo(
                msg=f"one room with {names}, from {' and '.join(deployment.files.splitlines())}"
            ),
            PushLaunchConfigurations(),
            OpaqueFunction(
                function=lambda context: context.launch_configurations.update(self.scoped)
            ),
            *(self._action(process, arguments) for process in processes),
            PopLaunchConfigurations(),
        ]

    def _action(self, process: Process, arguments: list[str]) -> Any:
        common = {
            "output": "screen",
            "additional_env": child_environment(),
            "on_exit": lambda event, context: self._mourn(process, event.returncode, context),
        }
        if not process.nodes and process.name != "rviz":
            return ExecuteProcess(cmd=process.command, name=process.name, **common)
        return Node(
            executable=process.command[0],
            arguments=[*process.command[1:], *(["--end-with-parent"] if process.nodes else [])],
            ros_arguments=arguments or None,
            exec_name=process.name.strip("/").replace("/", "."),
            respawn=bool(process.nodes) and not process.vital,
            respawn_delay=RESTART_DELAY,
            **common,
        )

    def _mourn(self, process: Process, status: int, context: Any) -> list[Any]:
        """An error that is raised here ends the launch, with a failing exit status."""
        if context.is_shutdown or not (process.nodes or process.vital):
            return []
        if process.vital and not status:
            return [Shutdown(reason=f"{process.name} has ended")]
        check_restartable(process, status, self.deaths[process.name])
        self.deaths[process.name] += 1
        return []
