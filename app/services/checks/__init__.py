"""Regression checks: asking a bot the approved examples' questions, and judging its answers."""
