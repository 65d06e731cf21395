"""Components that run once for the whole room."""
