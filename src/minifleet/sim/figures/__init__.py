"""A report's figures. Each module has `figures(record, track)`, and their meanings in `KEYS`."""
