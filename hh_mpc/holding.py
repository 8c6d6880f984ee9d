"""One party's data, checked against the settings and made ready for the protocol."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.fixed_point import fixed_point_for
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Sparse
from hh_mpc.inputs.messages import quote
from hh_mpc.settings import Settings
from protocols.text_keys import hash_keys
from protocols.twoparty.vectors import OwnVector, position_blocks

_KEYS_AT_ONCE = 1 << 16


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

    def vector(self, index_bits: int, seed: bytes) -> OwnVector:
        if self._keys is not None:
            return OwnVector(hash_keys(_as_bytes(self._keys), index_bits, seed), self._values)
        positions, values = self._positions, self._values
        if self.bound == self.size:  # such a party lists every position
            if positions is not None:
                values = OwnVector(position_blocks(positions), values).dense(self.bound)
            positions = np.arange(self.bound)
        elif positions is None:
            positions = np.flatnonzero(values)
            values = values[positions]
        return OwnVector(position_blocks(positions), values)

    def texts(self, positions: np.ndarray) -> list[bytes | None]:
        """The text of the key stored at each position, and None for −1."""
        keys = self._keys
        return [None if keys is None or at < 0 else keys[at].as_py().encode() for at in positions]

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


def _as_bytes(keys: pa.Array) -> Iterator[bytes]:
    encoded = keys.cast(pa.large_binary())
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        yield from encoded.slice(start, _KEYS_AT_ONCE).to_numpy(zero_copy_only=False)
