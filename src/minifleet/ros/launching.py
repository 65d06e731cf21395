"""What every launch file calls."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from minifleet.ros import network
from minifleet.ros.deployment import Process, from_launch_arguments
from minifleet.ros.supervisor import RESTART_DELAY

ARGUMENTS = {
    "backend": ("sim", "sim, gazebo or hardware"),
    "seed": ("0", "Seeds the simulator's imperfections"),
    "events": ("auto", "Play the scenario's events: true, false, or auto for all but hardware"),
    "processes": ("node", "A process for each node, or for each vehicle"),
    "host": ("", "This machine's name in the scenario, if it is not the main one"),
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
    processes = from_launch_arguments(context.launch_configurations).processes()
    environment = [SetEnvironmentVariable(*pair) for pair in network.environment().items()]
    return [*environment, *map(_node, processes)]


def _node(process: Process) -> Any:
    return Node(
        executable=process.command[0],
        arguments=list(process.command[1:]),
        exec_name=process.name.strip("/").replace("/", "."),
        output="screen",
        respawn=not process.vital,
        respawn_delay=RESTART_DELAY,
        on_exit=[Shutdown()] if process.vital else None,
    )
