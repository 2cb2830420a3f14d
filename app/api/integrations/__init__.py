"""Routes that speak another tool's protocol."""
