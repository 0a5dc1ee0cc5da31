"""A video codec for teaching."""

__version__ = "1.0.0"
