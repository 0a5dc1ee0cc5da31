"""The commands as Python functions, on paths or NumPy arrays. `minicodec` exports them."""
