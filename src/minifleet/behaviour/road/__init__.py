"""Driving a mapped road by the vehicle's pose."""
