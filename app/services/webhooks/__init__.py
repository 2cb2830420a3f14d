"""Telling other systems what happened, through an outbox."""

# Importing it starts its watch on the session.
from app.services.webhooks import session_hooks as watching

__all__ = ["watching"]
