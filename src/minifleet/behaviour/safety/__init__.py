"""What the arbiter checks before any command reaches the motors."""
