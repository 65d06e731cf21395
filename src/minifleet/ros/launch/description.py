"""What every launch file calls."""

from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch_ros.actions import Node

from minifleet.ros.launch.deployment import Process, from_launch_arguments, windows
from minifleet.ros.launch.supervisor import RESTART_DELAY, child_environment

ARGUMENTS = {
    "backend": ("sim", "sim, gazebo or hardware"),
    "seed": ("0", "Seeds the simulator's imperfections"),
    "events": ("auto", "Play the scenario's events: true, false, or auto for all but hardware"),
    "processes": ("node", "A process for each node, vehicle or machine"),
    "host": ("", "This machine's name in the scenario, if it is not the main one"),
    "rviz": ("false", "Open RViz"),
    "gui": ("false", "Open the panel, in rqt"),
}


def describe(scenario: str | None = None) -> LaunchDescription:
    """Without a default scenario, the user must give one."""
    arguments = {"scenario": (scenario, "A scenario file, or a bundled one's name"), **ARGUMENTS}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_actions)])


def _actions(context: Any) -> list[Any]:
    given = context.launch_configurations
    deployment = from_launch_arguments(given)
    processes = [*deployment.processes(), *windows(given, deployment.scenario)]
    environment = [SetEnvironmentVariable(*pair) for pair in child_environment().items()]
    return [*environment, *(_node(p) if p.nodes else _program(p) for p in processes)]


def _program(process: Process) -> Any:
    ending = [Shutdown()] if process.vital else None
    return ExecuteProcess(cmd=process.command, name=process.name, output="screen", on_exit=ending)


def _node(process: Process) -> Any:
    return Node(
        executable=process.command[0],
        arguments=[*process.command[1:], "--end-with-parent"],
        exec_name=process.name.strip("/").replace("/", "."),
        output="screen",
        respawn=not process.vital,
        respawn_delay=RESTART_DELAY,
        on_exit=[Shutdown()] if process.vital else None,
    )
