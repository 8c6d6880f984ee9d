"""The public sizes of one retrieval."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Retrieval:
    """How one table is read. `traffic` counts the bytes of both directions."""

    segments: int
    records: int
    record_bytes: int
    queries: int
    pir: bool
    traffic: int
    rounds: int
    failure: float


def plan_retrieval(
    segments: int, records: int, record_bytes: int, queries: int, failure: float, pir: bool | None
) -> Retrieval:
    """Lay out the reading of `queries` records from each segment of a table."""
    traffic = segments * records * record_bytes
    return Retrieval(segments, records, record_bytes, queries, False, traffic, 1, 0.0)
