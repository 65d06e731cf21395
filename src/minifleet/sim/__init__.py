"""The simulated room, and the lockstep host."""
