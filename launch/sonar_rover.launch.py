"""The sonar rover. By default it stops at three distances from a wall."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("approach")
