"""Finding a way: from one pose to another, among obstacles."""
