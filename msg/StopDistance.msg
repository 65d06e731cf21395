# How near a driving node means to go to what is ahead. It holds for a second.
builtin_interfaces/Time stamp
string source  # that node
float64 distance  # m; NaN leaves it to the collision monitor
