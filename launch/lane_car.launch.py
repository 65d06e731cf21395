"""The camera car. By default it follows its lane round the town."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe("lane_following")
