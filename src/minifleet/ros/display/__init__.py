"""What ROS's own tools read: transforms, markers, maps and diagnostics."""
