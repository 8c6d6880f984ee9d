"""Secret lists whose rows have named fields."""

from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

from protocols.oblivious.digits import side_by_side, split
from protocols.twoparty.bridge import AnyRuntime, SecureArray


@dataclass(frozen=True)
class Records:
    """Each field of a subclass has a row of digits for each record, or is None."""

    def key(self, mpc: AnyRuntime) -> SecureArray:
        """The digits by which records are ordered: by default all, with the last field on top."""
        return self.packed(mpc)

    def packed(self, mpc: AnyRuntime) -> SecureArray:
        return side_by_side(mpc, *self._columns().values())

    @property
    def layout(self) -> "Layout[Self]":
        return Layout(type(self), {name: x.shape[1] for name, x in self._columns().items()})

    def __len__(self) -> int:
        return len(next(iter(self._columns().values())))

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def _columns(self) -> dict[str, SecureArray]:
        return {name: column for name, column in vars(self).items() if column is not None}


R = TypeVar("R", bound=Records)


@dataclass(frozen=True)
class Layout(Generic[R]):
    """The widths of the fields that a list has, which undo its `packed`."""

    kind: type[R]
    widths: dict[str, int]

    def unpack(self, digits: SecureArray) -> R:
        columns = split(digits, *self.widths.values())
        return self.kind(**dict(zip(self.widths, columns, strict=True)))


@dataclass(frozen=True)
class Numbers(Records):
    digits: SecureArray
