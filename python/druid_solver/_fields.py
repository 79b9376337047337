"""The objects inside the command line's JSON."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


class Fields(Mapping[str, Any]):
    """A read-only dictionary whose keys are attributes too, such as `result.seconds.rounds`."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.__dict__.update(fields)

    def __getitem__(self, key: str) -> Any:
        return self.__dict__[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.__dict__)

    def __len__(self) -> int:
        return len(self.__dict__)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"there is no field {name!r}; the fields are {', '.join(self)}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a result's fields cannot be changed")

    def __dir__(self) -> Iterable[str]:
        return [*self, "get", "items", "keys", "values"]

    def __repr__(self) -> str:
        return f"Fields({', '.join(f'{key}={value!r}' for key, value in self.items())})"


def parse(text: str) -> dict[str, Any]:
    """A JSON object, with `Fields` for those inside it."""
    return dict(json.loads(text, object_hook=Fields))
