"""Running a method on a real problem."""
