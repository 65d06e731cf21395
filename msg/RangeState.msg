# The range observer's estimate.
builtin_interfaces/Time stamp
float64 distance  # m from the body's front to what is ahead; inf if nothing is in range
float64 speed  # m/s forwards
float64[] deviation  # one σ of the distance and of the speed
float64[] innovation  # of each; NaN without a new measurement
float64 seen_at  # stamp of the last echo that was believed
float64 echo  # the last measured distance, believed or not
float64 wheel_speed  # m/s by the encoder, without a sign
float64 heading  # rad turned so far; it stays zero without an encoder on each side
float64 slack  # m that it should have rolled since the encoder's last tick
