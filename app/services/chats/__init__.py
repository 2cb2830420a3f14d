"""Recorded answers, the conversations that they belong to, and the end users who chat."""
