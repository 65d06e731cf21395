"""Printed ArUco and AprilTag tags under an overhead camera."""
