"""Many results at once: sweeps and plots."""
