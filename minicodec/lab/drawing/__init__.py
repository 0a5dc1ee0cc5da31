"""The labs' figures. Each file has a function `draw`, from a lab's result to a figure."""
