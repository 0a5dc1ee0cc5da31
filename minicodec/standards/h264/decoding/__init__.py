"""Clause 8, the decoding process: from the values of syntax elements to pixels."""
