cmake_minimum_required(VERSION 3.20)
project(minifleet_ros)

option(MINIFLEET_PIP "Built by setup.py, which installs the Python package itself" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)

include(cmake/python_only.cmake)
file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES action_msgs builtin_interfaces)
include(cmake/wheel_includes.cmake)
if(MINIFLEET_PIP)
  include(cmake/unity_build.cmake)
endif()

if(NOT MINIFLEET_PIP)
  ament_python_install_package(minifleet PACKAGE_DIR src/minifleet)
  install(DIRECTORY config firmware msg DESTINATION "${PYTHON_INSTALL_DIR}/minifleet/share")
  install(PROGRAMS scripts/minifleet DESTINATION bin)
endif()

install(PROGRAMS scripts/minifleet scripts/node DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})
install(FILES plugin.xml DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
