"""A read-only view of a dict that keeps changing."""

from collections.abc import Callable, ItemsView, Iterator, Mapping, ValuesView
from typing import Any, TypeVar

T = TypeVar("T")


class LiveMap(Mapping[str, T]):
    """Always current. A loop over it runs on a copy, so the loop may await and edit.

    `read` runs a function on the dict at a moment when nothing is changing it.
    """

    def __init__(self, read: Callable[[Callable[[dict[str, T]], Any]], Any]) -> None:
        self._read = read

    def __getitem__(self, key: str) -> T:
        item: T = self._read(lambda items: items[key])
        return item

    def __len__(self) -> int:
        length: int = self._read(len)
        return length

    def __iter__(self) -> Iterator[str]:
        return iter(self._copy())

    def values(self) -> ValuesView[T]:
        return self._copy().values()

    def items(self) -> ItemsView[str, T]:
        return self._copy().items()

    def __repr__(self) -> str:
        return repr(self._copy())

    def _copy(self) -> dict[str, T]:
        copy: dict[str, T] = self._read(dict)
        return copy
