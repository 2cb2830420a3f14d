"""Reports on a period: its figures, trends, priorities and digest."""
