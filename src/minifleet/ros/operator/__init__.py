"""The operator's side of a running room, which the panel and the commands use."""
