"""The Checks pages: saved bots, their runs, and each run's cases."""
