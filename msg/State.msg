# The observer's estimate.
builtin_interfaces/Time stamp
float64[] pose
float64 speed
float64 steer_bias  # rad that the wheels turn further left than they are told
float64[] deviation  # one σ for each element of the pose
float64[] innovation  # the last sighting less its prediction
float64 seen_at  # stamp of the last sighting that was believed
