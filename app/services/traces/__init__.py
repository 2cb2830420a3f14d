"""Turning other tools' traces into answers, and their scores into votes."""
