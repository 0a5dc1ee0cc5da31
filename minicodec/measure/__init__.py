"""Measuring: statistics of one file, and comparisons of many."""
