# The arbiter's word on what the vehicle is doing.
builtin_interfaces/Time stamp
float64 started  # changes when the arbiter restarts
Order order
string text
float64 fraction
bool ready  # every node is alive, and none has a problem
bool halted
Outcome[] outcomes  # the last few, oldest first
