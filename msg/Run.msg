# Its stamp is the scenario's time zero.
builtin_interfaces/Time stamp
