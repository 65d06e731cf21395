"""Making the path that a search found drivable and cheap."""
