"""The daily counts behind every report, and indexing answers for them."""
