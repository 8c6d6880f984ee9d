"""Tasks share rounds, in an order that no timing can change."""

import gc
import random
import time
import weakref

import numpy as np
import pytest

from protocols.twoparty.bridge import beside
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.parties import TwoPartyRuntime
from tests.protocols.harness import over_channel


def talk(line, name, rounds, log):
    for turn in range(rounds):
        time.sleep(random.random() / 500)  # each party is slow in places of its own
        said = f"{name}{turn}".encode()
        reply = line.exchange(said * (1 + line.party), len(said) * (2 - line.party))
        assert reply == said * (2 - line.party)
        log.append(said)
    return name


def test_tasks_take_the_rounds_of_the_longest_and_the_same_turns_at_both_parties():
    def party(channel):
        line, log = Lockstep(channel), []

        def nested():
            inner = line.together(lambda: talk(line, "c", 2, log), lambda: talk(line, "d", 4, log))
            return "".join(inner) + talk(line, "e", 1, log)

        def main():
            first, second = line.start(lambda: talk(line, "a", 3, log)), line.start(nested)
            return talk(line, "m", 2, log) + second.result() + first.result()

        return line.run(main), channel.rounds, b" ".join(log)

    assert over_channel(party) == [("mcdea", 5, b"m0 a0 c0 d0 m1 a1 c1 d1 a2 d2 d3 e0")] * 2


def test_what_is_posted_rides_with_the_next_round():
    def party(channel):
        line, delivered = Lockstep(channel), []
        line.post(np.full(3, channel.party, np.uint16), 6, delivered.append)
        assert not delivered and line.exchange(b"", 0) == b""
        return np.frombuffer(delivered[0], np.uint16).tolist(), channel.rounds

    assert over_channel(party) == [([1, 1, 1], 1), ([0, 0, 0], 1)]


def test_a_run_ends_with_its_last_task():
    def party(channel):
        line, log = Lockstep(channel), []
        line.run(lambda: line.start(lambda: talk(line, "a", 2, log)))
        return log

    assert over_channel(party) == [[b"a0", b"a1"]] * 2


def test_an_error_in_a_task_ends_the_run_and_frees_the_others():
    def party(channel):
        line, held = Lockstep(channel), []

        def holds_data():
            data = np.zeros(9)
            held.append(weakref.ref(data))
            talk(line, "a", 9, [])

        def fails():
            talk(line, "b", 1, [])
            raise MemoryError

        with pytest.raises(MemoryError):
            line.run(lambda: line.together(holds_data, fails))
        gc.collect()
        return held[0]()

    assert over_channel(party) == [None, None]


def test_tasks_that_wait_for_each_other_are_an_error_and_not_a_hang():
    def party(channel):
        line, tasks = Lockstep(channel), []
        tasks += (line.start(lambda other=other: tasks[other].result()) for other in (1, 0))
        with pytest.raises(RuntimeError, match="waiting for each other"):
            line.run(tasks[0].result)

    over_channel(party)


def test_coroutines_side_by_side_take_the_rounds_of_one():
    numbers = np.arange(-20, 20)

    def party(channel):
        mpc = TwoPartyRuntime(channel)
        mpc.gates.transfers.secure(100_000)

        async def main(count):
            x = mpc.input_sum(mpc.SecInt(32), [numbers * mpc.pid], 32)
            started = [beside(mpc, lambda by=by: x < by) for by in range(count)]
            bits = [await each for each in started]
            return (await mpc.output(mpc.np_concatenate(bits))).tolist()

        rounds = [channel.rounds]
        for count in (1, 7):
            assert mpc.run(main(count)) == (numbers < np.arange(count)[:, None]).ravel().tolist()
            rounds.append(channel.rounds)
        return np.diff(rounds).tolist()

    assert all(alone == together > 5 for alone, together in over_channel(party))
