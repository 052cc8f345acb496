"""Verdicts as they are written, for people and for CI."""
