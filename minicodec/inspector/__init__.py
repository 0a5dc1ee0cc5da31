"""Seeing where every bit went: the page, the export, and drawings for a talk.

    DecodedPicture ─► anatomy, syntax ─► Picture ─┬─► page ─► web/
                                                  ├─► export ─► yuview
                                                  └─► drawing ─► show

Only `anatomy.py` and `syntax.py` know the codec's own structures. The rest reads a `Picture`.
"""
