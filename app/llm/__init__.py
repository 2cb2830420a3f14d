"""Drafts of better answers: the model, its prompt and its tools."""
