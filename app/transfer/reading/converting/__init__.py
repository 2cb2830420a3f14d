"""Turns one document file of any supported format into Markdown."""
