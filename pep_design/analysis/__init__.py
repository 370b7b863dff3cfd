"""Settings and criteria, worst cases, worst-case functions, lower bounds and Lyapunov functions."""
