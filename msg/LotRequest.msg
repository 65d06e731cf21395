# Repeated for as long as a vehicle parks or unparks.
builtin_interfaces/Time stamp
bool parks  # else it is leaving
string spot  # any bay, if empty
bool aisle
