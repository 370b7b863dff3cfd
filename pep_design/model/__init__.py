"""Symbolic points, function classes and steps, and the one path from them to a semidefinite program."""
