"""Measures the checks' error rates on a bank of synthetic answers."""
