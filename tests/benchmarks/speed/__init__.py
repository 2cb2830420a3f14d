"""Goldloop's speed over HTTP. The manual's performance page has the command and the figures."""
