"""The join between two parties: what it computes, and what the lister reads."""

import numpy as np
import pytest

from protocols.oblivious.join import join, shape_join
from protocols.twoparty.tables import band_filter, bin_tables, cuckoo
from protocols.twoparty.tables.regions import capacity
from tests.protocols.harness import between_parties, looks_uniform, own_vector

MOST = 2**32


def side(indices, seed):
    values = np.random.default_rng(seed).choice([-MOST, -1, 1, 77, MOST], len(indices))
    return dict(zip(indices, values.tolist(), strict=True))


def joined(a, b, bounds):
    """By lister: each listed index, whether it matched, and the value that came with it."""
    shape = shape_join(bounds, 5, 1000, 2.0**-30)

    async def main(mpc):
        found, own = {}, [own_vector((a, b)[mpc.pid])]
        for listings in join(mpc, mpc.SecInt(40), own, shape, 34):
            for each in listings:
                shown = [await mpc.output(x) for x in (each.matched, each.peer_values)]
                if each.own is not None:
                    rows = zip(each.own.indices[:, 0], each.own.values, *shown, strict=True)
                    found |= {int(i): (own, *rest) for i, own, *rest in rows if own or any(rest)}
        return found

    return between_parties(main)


CASES = {
    "disjoint": (range(1, 300), range(300, 600)),
    "equal": (range(1, 300), range(1, 300)),
    "overlapping": (range(1, 300), range(200, 500)),
    "one empty": (range(0), range(1, 300)),
    "both empty": (range(0), range(0)),
    "few against many": (range(990, 1003), range(1, 1000)),
    "many against few": (range(1, 1000), range(990, 1003)),
}


@pytest.mark.parametrize("region_keys", [128, 2**17])
@pytest.mark.parametrize("first, second", CASES.values(), ids=CASES)
def test_every_key_is_listed_once_with_what_the_other_has(monkeypatch, first, second, region_keys):
    monkeypatch.setattr("protocols.oblivious.join.REGION_KEYS", region_keys)
    monkeypatch.setattr("protocols.oblivious.join.BINS_AT_ONCE", 750)
    monkeypatch.setattr(bin_tables, "_CELLS_AT_ONCE", 1000)
    sides, bounds = (side(first, 0), side(second, 1)), (len(first) + 1, len(second) + 1)
    gets_values = int(bounds[1] < bounds[0])
    for party, found in enumerate(joined(*sides, bounds)):
        own, other = sides[party], sides[1 - party]
        assert found == {
            index: (value, index in other, other.get(index, 0) * (party == gets_values))
            for index, value in own.items()
        }


@pytest.mark.parametrize("other", [range(0), range(1, 1000)], ids=["no match", "all match"])
def test_the_filter_and_every_byte_read_from_it_look_uniform(monkeypatch, other):
    read, seen = bin_tables._read, []

    def spy(functions, filters, listing):
        assert listing.tag_bits % 8  # the bits to spare must look uniform too
        entries = (rows := read(functions, filters, listing))[:, : listing.cell_bytes]
        seen.extend([filters, entries])
        seen.extend(entries[:, at : at + 3] for at in range(entries.shape[1] - 2))
        return rows

    monkeypatch.setattr(bin_tables, "_read", spy)
    joined(dict.fromkeys(range(1, 1000), 1), dict.fromkeys(other, 1), (1000, 1000))
    assert len(seen) > 10
    assert all(map(looks_uniform, seen))


@pytest.mark.parametrize("entries", [(1, 1), (2**20, 2**20), (2**27, 100), (5000, 2**22)])
@pytest.mark.parametrize("wanted", [0, 1, 1000])
def test_the_causes_of_failure_add_up_to_no_more_than_is_allowed(entries, wanted):
    shape, parts, total = shape_join(entries, 5, wanted, 2.0**-35), bin_tables.PARTS, 0
    most = [capacity(n, n / shape.regions, 2.0**-39 / 6 / shape.regions) for n in entries]
    for number, listing in enumerate(shape.bins.listings):
        own, other = most[listing.lister], most[1 - listing.lister]
        tables = cuckoo.failure(own, listing.bins, parts)
        tables += parts * band_filter.failure(other, listing.filter.starts)
        guesses = wanted if number else shape.regions * listing.bins
        meetings = wanted * parts**2 * other / listing.bins if number else parts * max(entries)
        total += shape.regions * tables + guesses / 2**listing.tag_bits
        total += meetings / 2**listing.fingerprint_bits
    assert 2.0**-37 < total + 2.0**-39 / 3 <= 2.0**-35


def test_a_table_that_does_not_build_loses_keys_without_a_sign(monkeypatch):
    monkeypatch.setattr(cuckoo, "bins_needed", lambda *_: 40)
    keys = side(range(1, 300), 0)
    assert [len(found) for found in joined(keys, keys, (300, 300))] == [40, 40]
