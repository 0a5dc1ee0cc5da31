"""7.3.4 and 7.3.5: which syntax element comes next, from a slice down to a block."""
