"""Choosing among the options. The textbook needs `leaves.py` alone; the rest take more pains."""
