# The vehicles whose claims are granted, and where those claims end.
builtin_interfaces/Time stamp
string[] vehicles
string[] plans
string[] owners  # for each outline of `destinations`
float64[] destinations  # x and y of four corners for each rectangle
