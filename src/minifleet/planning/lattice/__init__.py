"""A state lattice: a search among precomputed manoeuvres, for crossing open floor."""
