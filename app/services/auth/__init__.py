"""Who a caller is: API keys, users' tokens, allowed origins and rate limits."""
