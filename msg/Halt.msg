# Stop-all. It holds until a newer one releases it.
builtin_interfaces/Time stamp
bool engaged
