"""Text keys in the forms in which SPU's workers take and report them."""

import hashlib
from collections.abc import Iterable


def number_of(key: str) -> int:
    """62 bits, so that the difference of any two fits a signed word."""
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:8]) >> 2


def digest_of(keys: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(sorted(keys)).encode()).hexdigest()
