"""The TurtleBot-sized robot. By default it crosses the yard, and then parks in a bay."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("errand")
