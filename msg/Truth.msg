builtin_interfaces/Time stamp
VehicleTruth[] vehicles
float64[] props  # x and y of four corners for each rectangle
