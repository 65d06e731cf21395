"""One module for each command of `minifleet`."""
