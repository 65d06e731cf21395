# With only a stamp, it means stop.
builtin_interfaces/Time stamp
float64 speed  # m/s of the tractor's rear axle
float64 steer  # rad, for ackermann drive
float64 turn_rate  # rad/s, for differential drive
float64 servo  # rad to the left, for a range sensor on a servo
int64 lights  # Lights
float64 tone  # Hz; zero is silence
string source  # the node that proposed it
string order  # the id of the order that it serves
