builtin_interfaces/Time stamp
RigidBody[] bodies  # only those that were seen
