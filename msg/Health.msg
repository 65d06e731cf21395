# A node's heartbeat.
builtin_interfaces/Time stamp
string node
float64 started  # changes when the node restarts
string problem  # the vehicle must not move
string warning
string[] names  # of live figures for the operator
float64[] figures
int64 cycles  # steps so far
int64 late_cycles
