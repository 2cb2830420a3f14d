"""Telling other systems what happened to votes and examples, through an outbox."""
