"""The ROS 2 host: the only package, with the rqt plugin, that imports ROS."""
