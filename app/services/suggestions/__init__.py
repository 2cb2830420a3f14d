"""The queue of model-written drafts, and what reviewers made of them."""
