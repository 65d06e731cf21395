"""Driving a lane by camera."""
