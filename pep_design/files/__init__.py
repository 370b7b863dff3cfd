"""Method files, step sizes from other programs, and code export."""
