# An argument that is zero or empty was not given.
builtin_interfaces/Time stamp
string id
string kind
float64[] pose
string spot
float64 speed
string leader
float64 gap
int64 laps
string node
float64 distance
