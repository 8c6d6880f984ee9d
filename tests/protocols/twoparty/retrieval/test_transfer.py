import subprocess
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from protocols.twoparty.channel import HEADER
from protocols.twoparty.errors import PeerError
from protocols.twoparty.retrieval.layout import Retrieval, at_depth, plan_retrieval
from protocols.twoparty.retrieval.transfer import BrokenSeal, load_pir, pir_available, retrieve
from tests.protocols.harness import over_channel, pir_answer, served

SEED = bytes(range(16))
needs_seal = pytest.mark.skipif(not pir_available(), reason="seal-python is missing")


def plan(shape, pir):
    return plan_retrieval(*shape, 2.0**-36, pir)


def deep(shape, depth):
    return at_depth(Retrieval(*shape), 2.0**-36, depth)


def random_inputs(layout, seed=0):
    rng = np.random.default_rng(seed)
    table = rng.integers(
        256, size=(layout.segments, layout.records, layout.record_bytes), dtype=np.uint8
    )
    positions = rng.integers(layout.records, size=(layout.segments, layout.queries))
    positions[0, :1], positions[-1, -1:] = 0, layout.records - 1
    return table, positions


def run_pair(*parties):
    return over_channel(lambda channel: (parties[channel.party](channel), channel))


def bare(channel):
    return SimpleNamespace(exchange=channel.exchange)


def check_both_ways(first, second, first_table=None):
    table0, wanted0 = random_inputs(first, 1)
    table1, wanted1 = random_inputs(second, 2)
    table0 = table0 if first_table is None else first_table
    (found1, channel), (found0, _) = run_pair(
        lambda channel: retrieve(bare(channel), first, served(table0), second, wanted1, SEED),
        lambda channel: retrieve(bare(channel), second, served(table1), first, wanted0, SEED),
    )
    for found, table, wanted in (found0, table0, wanted0), (found1, table1, wanted1):
        assert found.dtype == np.uint8
        assert np.array_equal(found, np.take_along_axis(table, wanted[..., None], axis=1))
    framing = HEADER.size * channel.rounds
    assert channel.rounds == max(first.rounds, second.rounds)
    assert channel.bytes_sent - framing == first.reply_bytes + second.query_bytes
    assert (
        channel.bytes_sent + channel.bytes_received - 2 * framing == first.traffic + second.traffic
    )


@pytest.mark.parametrize("pir", [False, pytest.param(True, marks=needs_seal)])
@pytest.mark.parametrize(
    "shape",
    [
        (1, 1, 1, 1),
        (1, 5, 3, 0),
        (2, 3, 1, 50),
        (1, 100, 7, 2),
        (3, 1025, 7, 1),
        (1, 1024, 33, 4),
        (3, 2049, 5, 20),
        (4, 20_011, 5, 700),
        (1, 37, 4097, 1),
        (2, 9, 10_001, 3),
    ],
)
def test_awkward_sizes(shape, pir):
    check_both_ways(plan(shape, pir), plan((2, 77, 10, 5), pir))


@needs_seal
@pytest.mark.parametrize(
    ("shape", "depth"),
    [
        ((1, 1, 1, 0), 1),
        ((2, 9, 10_001, 3), 1),
        ((1, 200_003, 2, 8000), 1),
        ((3, 70_001, 7, 300), 2),
        ((1, 700, 3, 1), 2),
        ((1, 50_000, 5, 2000), 3),
    ],
)
def test_awkward_sizes_at_a_forced_depth(shape, depth):
    layout = deep(shape, depth)
    assert layout.grid.outer
    check_both_ways(layout, plan((2, 77, 10, 5), True))


@needs_seal
def test_one_table_by_pir_and_one_whole():
    check_both_ways(plan((2, 500, 5, 9), True), plan((3, 40, 2, 4), False))


@needs_seal
def test_four_copies():
    layout = plan_retrieval(4, 5000, 10, 860, 2.0**-80, True)
    assert layout.grid.copies == 4
    check_both_ways(layout, plan((1, 1, 1, 1), False))


@needs_seal
@pytest.mark.parametrize(("byte", "depth"), [(0, 0), (255, 0), (0, 1), (255, 2)])
def test_constant_tables(byte, depth):
    layout = deep((1, 27, 8192 * 3, 1), depth)
    check_both_ways(layout, plan((1, 1, 1, 1), False), np.full((1, 27, 8192 * 3), byte, np.uint8))


@pytest.mark.parametrize("pir", [False, pytest.param(True, marks=needs_seal)])
def test_strided_tables(pir):
    layout = plan((2, 300, 6, 5), pir)
    check_both_ways(layout, layout, np.asfortranarray(random_inputs(layout)[0]))


def against_scripted_peer(layout, messages):
    table, positions = random_inputs(layout)

    def peer(channel):
        for message, expect in zip(
            messages, (layout.query_bytes, layout.reply_bytes), strict=False
        ):
            channel.exchange(message, expect)

    return run_pair(lambda c: retrieve(c, layout, served(table), layout, positions, SEED), peer)[0][
        0
    ]


@needs_seal
@pytest.mark.parametrize("excess", [(-1, 0), (1, 0), (0, -1), (0, 1)])
def test_messages_of_the_wrong_length_are_refused(excess):
    layout = plan((1, 100, 4, 3), True)
    messages = bytes(layout.query_bytes + excess[0]), bytes(layout.reply_bytes + excess[1])
    with pytest.raises(PeerError, match="were due"):
        against_scripted_peer(layout, messages)


@needs_seal
def test_a_peer_that_leaves_after_its_query_is_reported():
    layout = plan((1, 100, 4, 3), True)
    with pytest.raises(PeerError):
        against_scripted_peer(layout, [bytes(layout.query_bytes)])


@needs_seal
@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize("pattern", [b"\x00", b"\xff", b"\x5e\xa1"])
def test_any_bytes_of_the_right_length_are_a_valid_message(pattern, depth):
    layout = deep((1, 100, 4, 3), depth)
    messages = [(pattern * size)[:size] for size in (layout.query_bytes, layout.reply_bytes)]
    assert against_scripted_peer(layout, messages).shape == (1, 3, 4)


def mutated(rng, message):
    """An honest message, or one with damage of a random kind."""
    data = np.array(message)
    start, stop = np.sort(rng.integers(len(data) + 1, size=2))
    match rng.integers(6):
        case 0:
            data[start:stop] = rng.choice([0, 0x80, 0xFF])
        case 1:
            data[start:stop] = rng.integers(256, size=stop - start)
        case 2:
            data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        case 3:
            return data[:start] if rng.integers(2) else np.concatenate([data, data[start:]])
        case 4:  # the header of a SEAL object, which claims to hold an exabyte
            data[:16] = list(b"\x5e\xa1\x10\x04\x01\0\0\0" + (1 << 60).to_bytes(8, "little"))
    return data


@needs_seal
def test_fuzzed_messages_give_records_or_name_their_length():
    from protocols.twoparty.retrieval import pir

    rng, outcomes = np.random.default_rng(8), set()
    tracemalloc.start()
    try:
        for shape in (1, 100, 4, 3), (3, 900, 5, 40), (1, 9, 5000, 1):
            layout = plan(shape, True)
            table, positions = random_inputs(layout)
            query = pir.Reader(layout.grid, positions[0], SEED).query()
            reply = pir_answer(layout.grid, SEED, query, table.reshape(-1, shape[2]))
            for _ in range(15):
                messages = mutated(rng, query), mutated(rng, reply)
                whole = [len(each) for each in messages] == [len(query), len(reply)]
                outcomes.add(whole)
                if whole:
                    assert against_scripted_peer(layout, messages).shape == (
                        shape[0],
                        shape[3],
                        shape[2],
                    )
                else:
                    with pytest.raises(PeerError, match="were due"):
                        against_scripted_peer(layout, messages)
        assert outcomes == {True, False} and tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_bad_arguments_are_refused_before_anything_is_sent():
    layout = plan((2, 10, 4, 3), False)
    table, positions = random_inputs(layout)
    for message, bad_table, bad_positions, seed in [
        ("table", table[:1], positions, SEED),
        ("table", table.astype(np.int64), positions, SEED),
        ("positions", table, positions[:, :2], SEED),
        ("outside", table, positions + 1, SEED),
        ("outside", table, positions - 1, SEED),
        ("seed", table, positions, b""),
    ]:
        with pytest.raises(ValueError, match=message):
            retrieve(None, layout, served(bad_table), layout, bad_positions, seed)


@pytest.mark.parametrize("stand_in", ["None", "types.ModuleType('seal')"])
def test_everything_but_pir_works_without_seal(stand_in):
    run_alone(f"""
import sys, types
sys.modules["seal"], sys.modules["scipy"] = {stand_in}, None
from tests.protocols.twoparty.retrieval.test_transfer import check_both_ways, pir_available, plan
assert not pir_available()
assert plan((4, 10**7, 5, 100), None).pir
check_both_ways(plan((2, 50, 3, 4), False), plan((1, 9, 8, 2), False))
""")


def run_alone(program):
    root = Path(__file__).parents[4]
    done = subprocess.run([sys.executable, "-c", program], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@needs_seal
def test_an_interrupt_is_not_taken_for_a_missing_seal(monkeypatch):
    def interrupted(ring):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr("protocols.twoparty.retrieval.bfv.works", interrupted)
    with pytest.raises(KeyboardInterrupt):
        load_pir.__wrapped__()


@needs_seal
def test_a_seal_that_computes_wrongly_is_refused(monkeypatch):
    monkeypatch.setattr("protocols.twoparty.retrieval.bfv.works", lambda ring: False)
    with pytest.raises(BrokenSeal, match="wrong products"):
        load_pir.__wrapped__()


def test_seal_is_not_loaded_until_a_table_is_read_by_pir():
    run_alone("""
import sys
from tests.protocols.twoparty.retrieval.test_transfer import check_both_ways, pir_available, plan
assert plan((4, 10**7, 5, 100), None).pir
check_both_ways(plan((2, 50, 3, 4), False), plan((1, 9, 8, 2), False))
assert "seal" not in sys.modules
if pir_available():
    check_both_ways(plan((2, 50, 3, 4), True), plan((1, 9, 8, 2), False))
    assert "seal" in sys.modules
""")
