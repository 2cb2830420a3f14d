"""The sources that the bot cites, and the work of fixing them."""
