"""Gazebo's physics engine, behind the topics that Gazebo and its bridge would offer."""
