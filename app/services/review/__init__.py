"""A vote's status and its link to an example: reviewers' decisions, auto-approval and undo."""
