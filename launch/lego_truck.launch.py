"""The truck with its dolly and trailer. By default it parks in a loading bay."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("loading_bay")
