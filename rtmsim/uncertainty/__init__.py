"""Forecasts, their errors, the requirements set from them, and the tests of sufficiency and deployment."""
