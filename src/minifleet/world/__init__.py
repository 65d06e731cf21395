"""Rooms: obstacles, spots, lines and roads, with one reader for each file format."""
