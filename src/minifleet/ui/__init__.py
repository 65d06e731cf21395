"""What people use: the command line, pictures and the panel."""
