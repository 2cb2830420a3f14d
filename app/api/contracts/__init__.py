"""The four feedback contracts that other products defined, and that Goldloop serves."""
