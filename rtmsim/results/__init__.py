"""Stored results: the tables, how they are written and read, statistics, and the audit."""
