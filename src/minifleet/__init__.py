"""One ROS 2 stack for the small autonomous vehicles of a lab."""
