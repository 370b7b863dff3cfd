"""Factored semidefinite programs and their solvers. Nothing here knows about optimization methods."""
