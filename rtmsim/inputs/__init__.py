"""Configs, scenarios and cases: their schemas, readers and importers."""
