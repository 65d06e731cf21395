# The line follower's word after each report from the board. Platoons listen to it too.
builtin_interfaces/Time stamp
float64 offset  # m that the tape is left of the sensors; NaN if it is not clear
float64[] odometry  # x, y, heading and distance driven
float64 speed  # m/s, measured
float64 intent  # m/s that the motors were last told
float64 cruise  # m/s that it drives unless told otherwise
float64 delay  # s from a command to the motors
float64 echo  # the range sensor's reading as it came
bool on_line  # not manoeuvring beside it
string follows
string order  # that it drives for
string keeping  # calibrating, following, searching, ended, lost or unseen
bool obstructed
string failure  # why that order cannot go on
