"""Parking by a plan, in a lot beside the tape, and in a gap beside a lane."""
