builtin_interfaces/Time stamp
string aisle  # the vehicle that may drive in it
string[] bays
string[] holders  # for each bay, who may drive into it
string[] soon_free  # bays that are free, or whose vehicle is leaving
string[] in_aisle  # its holder, and whatever is seen there
