"""The knowledge base: storing, indexing and searching documents."""
