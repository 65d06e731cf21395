string name
float64[] pose
float64 speed
float64 steer
float64 clearance  # m to the nearest thing, up to `Scene.HORIZON`
int64 contacts  # so far
string touched  # by the first contact
int64 lights
