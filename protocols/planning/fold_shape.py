"""The folds that secret samples read in place of a vector, and how far they move its energy.

docs/bounds.md derives the bounds.
"""

from dataclasses import dataclass

import numpy as np

from protocols.planning.chances import fold_moment, square_excess

# A sample's square, over its mean, is followed up to this level. A lower level needs fewer samples,
# but clips so much that the folds' error has a longer tail.
CLIP_LEVEL = 20
_TILTS = np.arange(1, 65) / 4
_ERRORS = np.geomspace(2**-8, 4, 80)


@dataclass(frozen=True)
class Folds:
    """Each index lands in one of the 2^place_bits places of each of `count` folds, with a sign."""

    count: int
    place_bits: int

    @property
    def length(self) -> int:
        return self.count << self.place_bits

    @property
    def blocks(self) -> int:
        """Of AES for an index. A block has a word for each of four folds."""
        return -(-self.count // 4)

    def beyond(self, errors: np.ndarray) -> np.ndarray:
        """A bound on the chance that the samples' mean square is too large by each such share.

        It also bounds the chance that it is too small, even if it is clipped at CLIP_LEVEL.
        """
        clipped = np.log(_TILTS * square_excess(np.array(CLIP_LEVEL))) + _TILTS
        moments = np.logaddexp(fold_moment(_TILTS, 1 << self.place_bits), clipped)
        exponents = self.count * (moments - _TILTS * errors[:, None])
        return np.exp(exponents.min(axis=1).clip(max=0))

    def errors(self) -> tuple[np.ndarray, np.ndarray]:
        """Errors and their chances, in a distribution with a longer tail than the true one."""
        return np.append(_ERRORS, np.inf), -np.diff(self.beyond(_ERRORS), prepend=1, append=0)
