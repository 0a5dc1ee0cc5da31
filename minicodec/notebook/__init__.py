"""How results show themselves in Jupyter and Colab.

A notebook shows a value by its `_repr_html_` or `_repr_png_`, if it has one. Ours are a line or two
each, made of the pieces here. Nothing needs IPython to be installed.
"""
