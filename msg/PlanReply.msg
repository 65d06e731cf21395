builtin_interfaces/Time stamp
string id
Goal goal
Plan plan  # only the start, if there is an error
string error
bool in_the_way  # there would be a plan without the request's obstacles
