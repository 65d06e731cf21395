# The C++ side of the messages is two fifths of the build, and only C++ nodes use it. They need a
# ROS installation, since rclcpp has no wheel. Include this before rosidl_generate_interfaces.
if(MINIFLEET_PYTHON_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()
