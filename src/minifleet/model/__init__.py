"""Vehicles, their motion, and the values that components exchange."""
