# Asks for the floor that a plan sweeps from this sample on.
builtin_interfaces/Time stamp
string plan
int64 sample
