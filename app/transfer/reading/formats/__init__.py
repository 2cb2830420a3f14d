"""Turns the bytes of a file into text, rows or JSON values."""
