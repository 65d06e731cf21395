builtin_interfaces/Time stamp
string plan
string phase  # driving, arrived, lost, stuck
int64 sample  # the last one passed
float64[] error  # sideways, heading, then each hitch
string reason
