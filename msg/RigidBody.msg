# Something that motion capture tracks, on the floor's plane.
string name  # or its id in digits, where the system gives no name
float64 x
float64 y
float64 heading
int64 id
