# A vehicle's pose by motion capture. A hitch angle is NaN if a body beside it was unseen.
builtin_interfaces/Time stamp
float64[] pose
