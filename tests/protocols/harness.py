"""Run protocols in one process, or between two threads over a real socket."""

import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa

from protocols import shards
from protocols.planning.parameters import Parameters
from protocols.planning.plan import make_plan
from protocols.run import Entries, find_terms
from protocols.shards import Sharded
from protocols.steps.own_vector import padded
from protocols.twoparty.channel import Channel
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import LocalRuntime, TwoPartyRuntime
from protocols.twoparty.retrieval.transfer import Served
from protocols.twoparty.tables.sealed_table import Sealed
from protocols.twoparty.vectors import OwnShards, OwnVector, index_blocks


def over_channel(party_code):
    """Both parties' results of `party_code(channel)`."""

    def run(party, sock):
        with Channel(sock, party, 60) as channel:
            return party_code(channel)

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, (0, 1), socket.socketpair()))


def spent(channel, gates, transfers, work):
    """The result of `work()` and its cost, without that of making so many OTs beforehand."""

    def reading():
        return channel.bytes_sent + channel.bytes_received, channel.rounds, gates.transfers.used

    gates.transfers.expected = gates.transfers.used + transfers
    gates.transfers.secure(transfers)
    before, result = reading(), work()
    return result, Work(*(now - then for now, then in zip(reading(), before, strict=True)))


def between_parties(main):
    """Both parties' results of the coroutine `main(mpc)`."""

    def run(channel):
        mpc = TwoPartyRuntime(channel)
        return mpc.run(main(mpc))

    return over_channel(run)


def local_runtime(seed=0, coins=0):
    return LocalRuntime(b"seed %d" % seed, b"coins %d" % coins)


def plan_for(a, b, length=None, entries=None, exact_energy=True, **options):
    """With a length and no bounds on entries, both vectors are dense."""
    bounds = (length, length) if length else (max(len(a), 1), max(len(b), 1))
    return make_plan(Parameters(entries or bounds, length, **options), exact_energy)


def own_vector(values, complete_length=None):
    if complete_length:
        values = {index: values.get(index, 0) for index in range(complete_length)}
    return OwnVector(index_blocks(list(values)), np.array(list(values.values()), np.int64))


def as_announced(plan, party, values):
    """Indices stand for themselves, also where the plan is for text keys."""
    bound = plan.parameters.entries[party]
    vector = own_vector(values, bound if bound == plan.parameters.length else None)
    vector = padded(vector, plan.widths.universe, range(bound))
    return in_shards(vector, bound == plan.parameters.length)


def in_shards(vector, is_whole=False):
    cuts = np.arange(shards.SHARD_ENTRIES, len(vector), shards.SHARD_ENTRIES)
    parts = map(vector.taken, np.split(np.arange(len(vector)), cuts))
    return OwnShards(Sharded.of(list(parts)), is_whole)


def sealed_under(shape, secret, table):
    sealed = shape.seal_under(secret, Sharded.of([table]))
    return Sealed(sealed.cells.at_once(), sealed.pilots.at_once())


def entries_of(plan, values):
    numbers = np.array(list(values.values()), np.int64)
    if plan.parameters.length is None:
        return Entries(
            numbers, keys=pa.array([f"key {index}" for index in values], pa.string())
        ).in_shards()
    return Entries(numbers, positions=np.array(list(values), np.int64)).in_shards()


def main_for(plan, a, b):
    async def main(mpc):
        found = await find_terms(mpc, plan, [as_announced(plan, p, (a, b)[p]) for p in mpc.held])
        return replace(found, terms=None if found.terms is None else list(found.terms))

    return main


def secret_digits(mpc, numbers, width):
    """Party 0's numbers, as rows of digits."""
    rows = index_blocks([int(number) for number in numbers]) if 0 in mpc.held else None
    return mpc.input_digits(mpc.SecInt(128), rows, (len(numbers), width))


async def opened(mpc, digits):
    return (await mpc.output(mpc.np_from_bits(digits))).tolist()


def run_locally(plan, a, b, seed=0):
    mpc = local_runtime(seed, seed)
    return mpc.run(main_for(plan, a, b)(mpc))


def run_privately(plan, a, b):
    first, second = between_parties(main_for(plan, a, b))
    assert first == second
    return first


def footprint(fold, index):
    """The row, columns and signs of an index in the estimator's fold, before its transform."""
    block = index_blocks([index])
    places = fold._places(block)[0]
    return int(fold._rows(block)[0]), places >> 1, 1 - 2 * (places & 1)


def pairs(outcome):
    return [(term.index, term.value) for term in outcome.terms]


def looks_uniform(octets):
    """A chi-squared test of bytes that a uniform source fails about once in 10^10 runs."""
    counts = np.bincount(np.asarray(octets).reshape(-1), minlength=256)
    assert counts.sum() >= 2560, "too few bytes to tell"
    return ((counts - counts.mean()) ** 2 / counts.mean()).sum() < 430


def pir_answer(grid, seed, query, records):
    """The holder's reply for a whole table in one shard."""
    from protocols.twoparty.retrieval import holder

    return holder.finish(grid, seed, query, holder.partial_sum(grid, seed, query, records, 0))


def served(table):
    return Served.of(table.reshape(-1, table.shape[-1]))
