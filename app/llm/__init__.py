"""Everything that calls a language model: its client, its prompts and its tools."""
