# Closes or opens the road between two nodes, named in either order.
builtin_interfaces/Time stamp
string start
string end
bool closed true
