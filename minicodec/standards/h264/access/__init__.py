"""Finding the pictures in a file, from their headers alone: where each is, and which frame."""
