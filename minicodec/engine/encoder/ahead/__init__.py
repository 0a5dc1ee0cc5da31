"""What the encoder learns from frames before it codes them. `textbook` learns nothing."""
