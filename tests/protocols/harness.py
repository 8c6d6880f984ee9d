"""Run protocols in one process, or between two threads over a real socket."""

import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from protocols.planning.parameters import Parameters
from protocols.planning.plan import make_plan
from protocols.run import find_terms
from protocols.twoparty.channel import Channel
from protocols.twoparty.parties import LocalRuntime, TwoPartyRuntime
from protocols.twoparty.vectors import OwnVector, index_blocks


def over_channel(party_code):
    """Both parties' results of `party_code(channel)`."""

    def run(party, sock):
        with Channel(sock, party, 60) as channel:
            return party_code(channel)

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, (0, 1), socket.socketpair()))


def between_parties(main):
    """Both parties' results of the coroutine `main(mpc)`."""

    def run(channel):
        mpc = TwoPartyRuntime(channel)
        return mpc.run(main(mpc))

    return over_channel(run)


def local_runtime(seed=0, coins=0):
    return LocalRuntime(b"seed %d" % seed, b"coins %d" % coins)


def plan_for(a, b, length=None, entries=None, **options):
    """With a length and no bounds on entries, both vectors are dense."""
    bounds = (length, length) if length else (max(len(a), 1), max(len(b), 1))
    return make_plan(Parameters(entries or bounds, length, **options))


def own_vector(values, complete_length=None):
    if complete_length:
        values = {index: values.get(index, 0) for index in range(complete_length)}
    return OwnVector(index_blocks(list(values)), np.array(list(values.values()), np.int64))


def main_for(plan, a, b):
    length, entries = plan.parameters.length, plan.parameters.entries

    def main(mpc):
        own = [own_vector((a, b)[p], length if entries[p] == length else None) for p in mpc.held]
        return find_terms(mpc, plan, own)

    return main


def run_locally(plan, a, b, seed=0):
    mpc = local_runtime(seed, seed)
    return mpc.run(main_for(plan, a, b)(mpc))


def run_privately(plan, a, b):
    first, second = between_parties(main_for(plan, a, b))
    assert first == second
    return first


def pairs(outcome):
    return [(term.index, term.value) for term in outcome.terms]


def looks_uniform(octets):
    """A chi-squared test of bytes that a uniform source fails about once in 10^10 runs."""
    counts = np.bincount(np.asarray(octets).reshape(-1), minlength=256)
    assert counts.sum() >= 2560, "too few bytes to tell"
    return ((counts - counts.mean()) ** 2 / counts.mean()).sum() < 430
