"""Helpers that belong to no subject: text, times, limits, HTTP and the per-process cache."""
