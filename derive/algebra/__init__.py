"""Exact mathematics that knows no process."""
