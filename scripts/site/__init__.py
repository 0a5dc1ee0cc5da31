"""The book and the manual as a static site, which needs no server and no network.

    python -m scripts.site [FOLDER]

The pages are written to be read in the repository. `staging.py` copies them with what a site needs
besides, `sources.py` makes a page of each source file that they link to, and Sphinx does the rest,
as `conf.py` tells it.
"""
