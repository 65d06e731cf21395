# From the node that carries out an order to the arbiter.
builtin_interfaces/Time stamp
string order
string phase  # working, starved, done, failed, refused
string text
float64 fraction
string source  # the node whose proposals are to be driven; none means stand still
float64[] goal
