"""The pages for stats, sources and topics."""
