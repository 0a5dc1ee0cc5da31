"""Slower and better ways to decide. None changes the format, and `textbook` uses none."""
