"""Goldloop's own JSON routes, a module for each resource."""
