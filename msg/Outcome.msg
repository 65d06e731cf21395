builtin_interfaces/Time stamp
Order order
string result  # succeeded, failed, refused, cancelled, replaced
string message
float64[] goal  # the pose that it aimed for, if any
