"""Casting, changing, finding and counting votes and signals."""
