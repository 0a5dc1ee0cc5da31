"""Clause 9, the parsing process: from bits to the value of one syntax element."""
