# Has the line follower drive for another node's order, for as long as these keep coming.
builtin_interfaces/Time stamp
string order
float64 speed
float64 turn_rate  # rad/s; NaN follows the line
float64 servo  # rad; NaN looks into the curve
float64 stop_distance  # m before an obstacle; NaN is the follower's own
string follows  # the vehicle ahead in a platoon
