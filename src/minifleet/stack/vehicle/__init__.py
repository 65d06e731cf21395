"""Components that a vehicle file lists."""
