"""Frozen vectors for what both parties must compute alike: public hashes, tables and frames.

A change here changes the protocol, and needs a new `VERSION` in the handshake. The values are those
of release 0.2.0, but for the tables' regions and pilots, and the join's fifth bin and fingerprints.
"""

import hashlib
import socket

import numpy as np
import pyarrow as pa
import pytest

from protocols.oblivious import join
from protocols.planning.sketch_shape import SketchShape
from protocols.steps.key_hash import hash_keys
from protocols.steps.sketch import make_sketch
from protocols.twoparty import frames
from protocols.twoparty.channel import Channel
from protocols.twoparty.symmetric import derive_key
from protocols.twoparty.tables.band_filter import BandShape
from protocols.twoparty.tables.bin_tables import BinShape, Listing
from protocols.twoparty.tables.dense_table import DenseShape, shape_dense
from protocols.twoparty.tables.sealed_table import KeyedShape, shape_keyed
from protocols.twoparty.vectors import OwnTable, OwnVector, index_blocks, value_rows
from tests.protocols.harness import sealed_under

SEED = bytes(range(16))
INDICES = [0, 1, 2**40 + 5, 2**100 + 7]
ADDRESSES = np.frombuffer(
    bytes.fromhex("0001020304050607 8090a0b0c0d0e0f0 fffefdfcfbfaf9f8"), np.uint8
).reshape(3, 8)


def test_derived_keys():
    assert derive_key(SEED, "text keys").hex() == "cf5a2c0232ae5fed6271cb3eafdb25cf"
    assert derive_key(b"", "table cells").hex() == "11283cbabcbeff260732d83495b853ec"


def test_the_indices_of_text_keys():
    expected = {
        "": 0xE1FFA5405EA6D78900CF05631,
        "a": 0x87CE7028BD448CEEB59B4918D,
        "twelve bytes": 0x558ECCA45DC655C394ADD3F5D,
        "thirteen byte": 0x647925F9CEECF5C7A063844D,
        "Zürich " * 5: 0x13FD8AC92A7D65AD5410D479A,
    }
    found = hash_keys(pa.array(list(expected)), 100, SEED)
    assert found.tolist() == index_blocks(list(expected.values())).tolist()


def test_the_buckets_and_signs_of_the_sketch():
    shape = SketchShape(3, 461, votes=1, index_bits=101, counter_bits=64, failure=0)

    def placed(index):
        totals = make_sketch(OwnVector(index_blocks([index]), np.array([1])), shape, SEED)[:, :, 0]
        return [(bucket, totals[row, bucket]) for row, bucket in np.argwhere(totals)]

    assert [placed(index) for index in INDICES] == [
        [(150, -1), (113, 1), (106, 1)],
        [(303, -1), (457, 1), (284, 1)],
        [(105, -1), (340, -1), (182, 1)],
        [(410, -1), (66, 1), (312, 1)],
    ]


def test_the_regions_of_the_join():
    regions = join._regions(OwnVector(index_blocks(list(range(12))), np.arange(12)), 3, SEED)
    assert [x.values.tolist() for x in regions] == [[1, 4, 7], [0, 5, 11], [2, 3, 6, 8, 9, 10]]


def test_the_bins_and_fingerprints_of_the_join():
    shape = BinShape((Listing(1, 500, BandShape(16, 0), 0, 8, 40),))
    binned, _ = join._place([OwnVector(index_blocks(INDICES), np.arange(4))], 0, shape, SEED)
    assert binned.offers[0].bins.tolist() == [
        [10, 104, 294, 330, 488],
        [93, 107, 270, 397, 469],
        [72, 191, 247, 336, 463],
        [90, 191, 235, 311, 400],
    ]
    fingerprints = [0x27260B054249753E, 0x78F8A9C31263BBE2, 0x21C89FB59D40D41E, 0xB8CA2793E1BBA33C]
    assert binned.offers[0].fingerprints[:, 0].tolist() == fingerprints


def test_the_cells_of_an_address_in_a_keyed_table():
    shape = KeyedShape(0, 7, 0, 5, 1000, 8, 8, 24, 0.0)
    assert shape.locate(ADDRESSES, np.empty((0, 2), np.uint8)).tolist() == [
        [668, 1754, 2584, 3320, 4100],
        [15578, 16921, 17469, 18427, 19748],
        [30292, 31170, 32481, 33075, 34305],
    ]


def test_the_pilot_and_the_cell_of_an_address_in_a_dense_table():
    shape = DenseShape(0, 5_000_000, 1000, 1, 10_000, 8, 8, 0, 0.0)
    pilots = np.array([[0, 0], [1, 0], [254, 255]], np.uint8)
    assert shape.locate_pilots(ADDRESSES).tolist() == [76668, 2511034578, 4999923292]
    assert shape.locate(ADDRESSES, pilots).ravel().tolist() == [764810, 25110345781, 49999230928]


def test_a_whole_dense_table():
    table = OwnTable(value_rows(np.array([5, -1, 0, 300, 77]), 12))
    sealed = sealed_under(shape_dense(8, 12), SEED, table)
    assert sealed.pilots.tobytes().hex() == "02000000"
    assert (
        sealed.cells.tobytes().hex()
        == "a9739f11d90da03efa37cea5f890848de206c0f4b18789352fb8330b35cb5ef88596"
    )


@pytest.mark.parametrize(
    "shape, digest",
    [
        (shape_keyed(4, 12, 2, 2.0**-30), "4d3aa33a9cfe0bfcf9b09800bce127ff"),
        (KeyedShape(4, 3, 0, 4, 16, 13, 12, 30, 0.0), "c7bf4bc04e949f3ca5196d597ddf20c4"),
        (DenseShape(4, 3, 2, 1, 9, 13, 30, 0, 0.0), "db97c9ffbd6b3c169b163fc4774faa66"),
    ],
    ids=["keyed", "keyed regions", "dense regions"],
)
def test_the_digest_of_a_whole_table(shape, digest):
    indices = None if shape.buckets else index_blocks(INDICES)
    sealed = sealed_under(shape, SEED, OwnTable(value_rows(np.array([5, -1, 0, 300]), 12), indices))
    whole = sealed.pilots.tobytes() + sealed.cells.tobytes()
    assert hashlib.sha256(whole).hexdigest()[:32] == digest


def test_signals():
    assert frames.signal(frames.HEARTBEAT, 1).hex() == "489e3779b97f4a7c15"
    assert frames.signal(frames.GOODBYE, 658).hex() == "47aa96dec92d72edfa"
    assert frames.signal(frames.Notice.WITHDRAWN.value, 0).hex() == "570000000000000000"


def test_checksums():
    def first(sender, body):
        return frames.checksum(frames.first_checksum(sender), memoryview(body)).hex()

    assert first(0, b"") == "e823b7f1a1d3f1a0462ebdb2cae3b350"
    assert first(1, b"heavy") == "e511ee709711e98521d7072c8922d12f"


def test_data_frames_as_they_travel(monkeypatch):
    monkeypatch.setattr("protocols.twoparty.channel.HEARTBEAT_SECONDS", 60)
    of_party_1 = bytes.fromhex("44 0000000000000005 e511ee709711e98521d7072c8922d12f") + b"heavy"
    of_party_0 = bytes.fromhex("44 0000000000000005 ac0eefa873472018ff4b2c3c68560ca1") + b"heavy"
    own, peer = socket.socketpair()
    channel = Channel(own, 0, 60)
    with peer:
        peer.sendall(of_party_1)
        assert channel.exchange(b"heavy", 5) == b"heavy"
        assert peer.recv(100) == of_party_0
    channel.stop()
