"""A stand-in for ros_gz_bridge, for machines that have Gazebo but no packaged ROS."""
