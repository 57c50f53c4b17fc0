"""Converters from other formats to scenarios."""
