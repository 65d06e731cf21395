builtin_interfaces/Time stamp  # of the image
Lane lane
