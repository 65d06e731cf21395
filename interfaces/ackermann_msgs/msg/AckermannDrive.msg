float32 steering_angle  # rad, to the left
float32 steering_angle_velocity  # rad/s; zero is as fast as it can
float32 speed  # m/s
float32 acceleration  # m/s^2; zero is as fast as it can
float32 jerk  # m/s^3; likewise
