"""Which processes a scenario needs, and how they start under `minifleet run` or `ros2 launch`."""
