# The two nodes of each road that is closed.
builtin_interfaces/Time stamp
string[] starts
string[] ends
