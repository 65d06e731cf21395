"""Driving along tape: alone, in a platoon, by a route or in a race."""
