"""A report's figures. Each module has `figures(record, track)`, which may return nothing."""
