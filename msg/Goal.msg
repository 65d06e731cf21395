float64[] pose
string name
