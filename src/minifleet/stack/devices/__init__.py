"""Drivers, motion-capture bridges and cameras."""
