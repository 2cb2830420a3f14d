"""Brings in the ratings of a running Open WebUI, as the importer does those of its export."""
