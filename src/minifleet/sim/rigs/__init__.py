"""Stand-ins for the lab's equipment, which speak its real protocols on loopback."""

LOOPBACK = "127.0.0.1"
