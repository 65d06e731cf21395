"""Recordings, and the tables and uploads that are made of them."""
