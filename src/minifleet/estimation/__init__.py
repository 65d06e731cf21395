"""Kalman filters, the actuator model and odometry."""
