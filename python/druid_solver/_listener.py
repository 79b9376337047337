"""What the calling thread does while a run goes on: the progress line and the user's callback."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from ._inputs import Floats
from ._options import as_boolean, as_count

# A run that ends within so many seconds shows nothing.
QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 0.25
LAST_ROUND = 2**32 - 1


@dataclass(frozen=True, eq=False)
class Progress:
    """A run between two rounds, as a callback sees it."""

    run: str
    """The method's name; in a comparison, the seed too."""
    round: int
    seconds: float
    """The time spent iterating, without the callback's own."""
    estimate: float | None
    """The last check's idea of the distance from the optimum. It promises nothing."""
    objective: float
    x: Floats
    """The coefficients that the run would report now."""
    intercept: float | None


Callback: TypeAlias = Callable[[Progress], object]


class Listener:
    """`src/python/worker.rs` calls `show` and `look`. As a context, it clears its line at the end."""

    def __init__(
        self, progress: bool | None, callback: Callback | None = None, every: int | None = None
    ) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback= must be a function, not {type(callback).__name__}")
        self.every = None if every is None else min(as_count(every, "callback_every"), LAST_ROUND)
        if self.every == 0 or (every is not None and callback is None):
            raise ValueError("callback_every= needs at least 1 round, and a callback=")
        self.look = None if callback is None else lambda *fields: _wants_to_stop(callback, fields)

        self._shows = _is_watched() if progress is None else as_boolean(progress, "progress")
        self._started = time.monotonic()
        self._next_line = self._started + (QUIET_SECONDS if progress is None else 0.0)
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        if self._width > 0:
            self._write(f"\r{'':{self._width}}\r")

    def show(self, text: str) -> None:
        now = time.monotonic()
        if self._shows and text and now >= self._next_line:
            line = f"{now - self._started:.0f} s  {text}"
            self._write(f"\r{line:{self._width}}")
            self._width, self._next_line = max(self._width, len(line)), now + SECONDS_BETWEEN_LINES

    def _write(self, text: str) -> None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except (AttributeError, OSError, ValueError):
            # A stream that is missing or closed must not cost the run.
            self._shows = False


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    try:
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def _wants_to_stop(callback: Callback, fields: tuple[Any, ...]) -> bool:
    try:
        answer = callback(Progress(*fields))
    except StopIteration:
        return True
    # Only True stops it, and not what a call such as file.write happens to return.
    return isinstance(answer, bool | np.bool_) and bool(answer)
