# Each message has a dozen generated sources, and compiling them is nearly all parsing of the same
# headers. So each library is compiled as one file. Include this after rosidl_generate_interfaces.

# Two kinds of source stay apart. Descriptions have static names that would clash. And C++ wants
# the type support of a message within another to be declared before it is used.
set(apart "__description\\.c$")
file(GLOB definitions msg/*.msg action/*.action)
foreach(definition IN LISTS definitions)
  file(STRINGS ${definition} fields REGEX "^[A-Z]")
  foreach(field IN LISTS fields)
    if(field MATCHES "^([A-Za-z0-9]+)")
      string_camel_case_to_lower_case_underscore(${CMAKE_MATCH_1} name)
      string(APPEND apart "|introspection_cpp/.*/${name}__type_support")
    endif()
  endforeach()
endforeach()

get_directory_property(built_targets BUILDSYSTEM_TARGETS)
foreach(target IN LISTS built_targets)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "${apart}")
  if(sources)
    set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
