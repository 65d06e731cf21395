"""The semi-trailer. By default it laps a road that gets blocked."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("semi_trailer_blocked")
