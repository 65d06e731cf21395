"""How vehicles share the floor."""
