"""Hybrid A*: a search among exact poses, for the tight places near the start and the goal."""
