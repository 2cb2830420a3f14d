"""Reads what spans carry: chat messages, a function's input and output, and documents.

These shapes come from providers and frameworks, and are the same under every tracer.
"""
