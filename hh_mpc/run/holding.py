"""One party's data, checked against the settings and made ready for the protocol."""

import numpy as np

from hh_mpc.bases import get_basis
from hh_mpc.errors import InputError
from hh_mpc.fixed_point import FixedPoint
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Sparse
from hh_mpc.inputs.messages import quote
from hh_mpc.run.settings import Settings
from protocols.run import Entries


class Holding:
    """`length` is that of the vector as given, or None for text keys. The peer learns `bound`."""

    def __init__(self, loaded: Loaded, settings: Settings) -> None:
        self.name, self.length = loaded.name, loaded.length
        try:
            self._prepare(loaded.data, settings)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _prepare(self, data: Keyed | Dense | Sparse, settings: Settings) -> None:
        self._keys = data.keys if isinstance(data, Keyed) else None
        self._positions = data.positions if isinstance(data, Sparse) else None
        self._values = data.values
        if self.length == 0:
            raise InputError("the vector is empty; --length N reads it as N zeros")
        self.fixed_point = fixed_point_for(settings, self.length)
        if self.fixed_point:
            self._values = self.fixed_point.encode(data.values)
        self.size = self.fixed_point.basis.size if self.fixed_point else self.length
        self.bound = self._bound(settings.max_keys, dense=isinstance(data, Dense))
        negative = np.flatnonzero(self._values < 0)
        self.never_negative = not len(negative) and not settings.basis
        if settings.method == "counts" and len(negative):
            raise InputError(
                f"{self._describe(negative[0])} has the negative value "
                f"{self._values[negative[0]]}, which --method counts cannot take; "
                "use sketch or exact"
            )

    @property
    def entries(self) -> Entries:
        return Entries(self._values, self._keys, self._positions)

    def _bound(self, max_keys: int | None, dense: bool) -> int:
        count = int(np.count_nonzero(self._values))
        if max_keys is None:
            max_keys = len(self._values) if dense else 1 << max(count - 1, 0).bit_length()
        elif count > max_keys:
            noun = "coefficients" if self.fixed_point else "keys"
            raise InputError(f"{count:,} {noun} are not zero, more than --max-keys {max_keys:,}")
        return min(max_keys, self.size or max_keys)

    def _describe(self, stored_at: int) -> str:
        if self._keys is not None:
            return f"key {quote(self._keys[stored_at].as_py())}"
        return f"position {stored_at if self._positions is None else self._positions[stored_at]}"


def fixed_point_for(settings: Settings, length: int | None) -> FixedPoint | None:
    if not settings.basis or length is None:
        return None
    return FixedPoint(get_basis(settings.basis, length), settings.decimals, settings.max_value)
