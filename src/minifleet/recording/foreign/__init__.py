"""Logs that other programs wrote: what a robot was told, and where it was."""
