# Lets the follower drive a plan, for as long as permits keep coming.
builtin_interfaces/Time stamp
string plan
string order
float64 speed  # a limit below the vehicle's own; zero sets none
