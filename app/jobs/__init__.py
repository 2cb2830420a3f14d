"""Background work: plain functions that each worker calls on a schedule. See `schedule`."""
