"""Filters in the loop: what they smooth is shown, and is also what later pictures lean on."""
