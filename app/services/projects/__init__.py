"""Tenants and projects: their settings, who may do what in them, and their audit log."""
