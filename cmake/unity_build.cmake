# Each message has a dozen generated sources, and compiling them is nearly all parsing of the same
# headers. So each library is compiled as one file. Include this after rosidl_generate_interfaces.
get_directory_property(built_targets BUILDSYSTEM_TARGETS)
foreach(target IN LISTS built_targets)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "__description\\.c$") # their static names would clash
  if(sources)
    set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
