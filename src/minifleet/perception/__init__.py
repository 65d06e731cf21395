"""From raw sensor values to things on the floor."""
