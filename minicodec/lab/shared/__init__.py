"""What several labs need: their input, their measures, pieces of figures and of commands."""
