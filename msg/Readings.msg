# One report from a vehicle's board. What it lacks is empty or NaN.
builtin_interfaces/Time stamp
float64 steer  # rad, with an unknown offset
float64[] hitch  # rad, each with an unknown offset
float64[] travel  # m rolled so far: the drive axle, or left and right wheel
float64[] line  # reflected light from 0 to 1, left to right
float64[] ranges  # m, as in `sensors.ranges`; inf: out of range, NaN: no news
float64 battery  # V
string[] keys  # pressed on the remote since the last report
