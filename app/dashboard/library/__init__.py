"""The golden library's pages."""
