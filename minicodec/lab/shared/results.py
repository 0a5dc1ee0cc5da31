"""What the labs' results have in common."""

import importlib


class Drawn:
    """A result that the `drawing.py` beside it draws. A notebook shows it as that figure."""

    def _repr_png_(self) -> bytes:
        from minicodec.plots import png_of

        lab = self.__module__.rpartition(".")[0]
        return png_of(importlib.import_module(f"{lab}.drawing").draw(self))
