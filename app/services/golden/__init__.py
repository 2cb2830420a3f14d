"""The library of examples: editing, searching and matching them, and how they are used."""
