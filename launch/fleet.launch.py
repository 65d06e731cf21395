"""Every vehicle of `scenario:=FILE`."""

from launch import LaunchDescription

from minifleet.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe()
