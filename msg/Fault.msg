builtin_interfaces/Time stamp
string vehicle
string kind
float64 lasts
string node
float64[] pose
