"""Plots, drawn by the code that draws the command line's."""

import os
import warnings
from collections.abc import Callable

from . import _native


class Figure:
    """A plot. A notebook shows it, and `save` writes it."""

    def __init__(self, draw: Callable[[str], bytes]) -> None:
        self._draw = draw
        self._svg = draw("figure.svg")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the plot as .svg or .png, whichever the name ends in.

        A file of that name that is not one of druid's figures is kept under another name, with a warning.
        """
        name = os.fsdecode(path)
        for note in _native.save_figure(name, self._draw(name)):
            warnings.warn(note, stacklevel=2)

    def _repr_svg_(self) -> str:
        return self._svg.decode()

    def _repr_png_(self) -> bytes:
        return self._draw("figure.png")

    def __repr__(self) -> str:
        return '<Figure: a notebook shows it, and save("errors.png") writes it>'
