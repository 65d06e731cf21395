"""The EV3 rover. By default it follows a line, and waits for an obstacle."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("follow_line")
