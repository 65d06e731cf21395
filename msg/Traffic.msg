# Every body of a vehicle and every loose obstacle, where motion capture last saw it.
builtin_interfaces/Time stamp
string[] names  # for each outline, what it belongs to
float64[] outlines  # x and y of four corners for each rectangle
float64[] velocities
