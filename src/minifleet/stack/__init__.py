"""Components, and their composition from vehicle and scenario files."""
