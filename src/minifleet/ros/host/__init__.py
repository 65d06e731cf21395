"""Runs components as ROS 2 nodes, with their parameters, their action and a shared clock."""
