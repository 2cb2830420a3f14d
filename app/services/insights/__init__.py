"""What the votes add up to: stats, trends and topics."""
