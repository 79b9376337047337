"""Plots, drawn by the code that draws the command line's."""

import os
from collections.abc import Callable
from pathlib import Path


class Figure:
    """A plot. A notebook shows it, and `save` writes it."""

    def __init__(self, draw: Callable[[str], bytes]) -> None:
        self._draw = draw
        self._svg = draw("figure.svg")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the plot as .svg or .png, whichever the name ends in."""
        Path(path).write_bytes(self._draw(os.fsdecode(path)))

    def _repr_svg_(self) -> str:
        return self._svg.decode()

    def _repr_png_(self) -> bytes:
        return self._draw("figure.png")

    def __repr__(self) -> str:
        return '<Figure: a notebook shows it, and save("errors.png") writes it>'
