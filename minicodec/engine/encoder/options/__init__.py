"""The best that each mode can do for a block, by quick costs: no residual is coded here."""
