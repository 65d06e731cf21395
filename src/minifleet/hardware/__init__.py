"""Wire protocols and links to real devices. Each codec is pure, and apart from its I/O."""
