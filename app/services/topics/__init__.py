"""Groups of answers whose questions ask the same thing."""
