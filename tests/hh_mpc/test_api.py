"""The Python interface as a guest in someone else's program."""

import asyncio
import gc
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import hh_mpc
from tests.hh_mpc.processes import PATIENCE, ROOT, TOP, A, B, pairs

HOST_PROGRAM = """
import asyncio, logging, os, signal, sys, warnings
from concurrent.futures import ThreadPoolExecutor

warnings.filterwarnings("ignore", ".*get_event_loop_policy", module="__main__")
asyncio.set_event_loop(loop := asyncio.new_event_loop())

def state():
    return (
        sys.argv[:], sys.stdout, sys.stderr, sys.excepthook,
        logging.root.handlers[:], logging.root.level, logging.root.manager.disable,
        asyncio.get_event_loop_policy(), asyncio.get_event_loop(), loop.get_exception_handler(),
        signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM),
    )

before = state()
import hh_mpc

def run(party):
    return hh_mpc.heavy_hitters({"x": 2 + party}, party=party, addresses=[sys.argv[-1]] * 2)

with ThreadPoolExecutor(1) as pool:
    results = [pool.submit(run, 1), run(0), hh_mpc.simulate({"x": 2}, {"x": 3})]
assert all(each.terms[0].value == 5 for each in (results[0].result(), *results[1:]))
assert state() == before, (before, state())
"""


@pytest.fixture
def where(port):
    return {"addresses": [("localhost", 1), f"localhost:{port}"], "timeout": PATIENCE}


def test_two_threads_run_twice_on_one_port(where):
    def run(party, method):
        return hh_mpc.heavy_hitters((A, B)[party], party=party, top=3, method=method, **where)

    for method in ("exact", "counts"):
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(run, (0, 1), [method] * 2))
        assert [(each.method, pairs(each)) for each in results] == [(method, TOP)] * 2


def test_the_blocking_forms_work_inside_a_running_loop(where, party):
    async def notebook_cell():
        return hh_mpc.simulate(A, B, top=3), hh_mpc.heavy_hitters(A, party=0, top=3, **where)

    peer = party(1, "b.csv", "--top", 3)
    assert list(map(pairs, asyncio.run(notebook_cell()))) == [TOP, TOP]
    assert peer.finish() == 0


def test_the_awaitable_forms_run_side_by_side_without_the_loops_pool(where):
    async def all_at_once():
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
        return await asyncio.gather(
            hh_mpc.heavy_hitters_async(A, party=0, top=3, **where),
            hh_mpc.heavy_hitters_async(B, party=1, top=3, **where),
            hh_mpc.simulate_async(A, B, top=3),
        )

    assert list(map(pairs, asyncio.run(all_at_once()))) == [TOP] * 3


async def cancel_when_it_says(text, data, **options):
    loop, said, cancelled = asyncio.get_running_loop(), asyncio.Event(), threading.Event()

    def progress(line):
        if text in line:
            loop.call_soon_threadsafe(said.set)
            cancelled.wait(PATIENCE)

    task = asyncio.create_task(hh_mpc.heavy_hitters_async(data, progress=progress, **options))
    await asyncio.wait_for(said.wait(), PATIENCE)
    task.cancel()
    await asyncio.sleep(0.01)
    cancelled.set()
    with pytest.raises(asyncio.CancelledError):
        await task


@pytest.mark.parametrize("index", [0, 1])
def test_a_cancelled_wait_frees_the_port_quietly(where, index, caplog):
    async def cancel_and_retry():
        await cancel_when_it_says("waiting", A, party=index, **where)
        await hh_mpc.heavy_hitters_async(A, party=index, **where | {"timeout": 0.1})

    with pytest.raises(hh_mpc.PeerError, match="did not"):
        asyncio.run(cancel_and_retry())
    gc.collect()
    assert not caplog.records


def test_cancelling_a_run_tells_the_peer(where):
    async def cancel_one():
        peer = asyncio.create_task(hh_mpc.heavy_hitters_async(B, party=1, **where))
        await cancel_when_it_says("select", A, party=0, **where)
        await peer

    with pytest.raises(hh_mpc.PeerError, match="closed the connection"):
        asyncio.run(cancel_one())


def test_progress_hears_of_each_step():
    lines = []
    result = hh_mpc.simulate(A, B, top=3, method="counts", progress=lines.append)
    assert [line for line in lines if line in result.steps] == list(result.steps)
    assert len(result.steps) > 2 and next(iter(result.steps)) == "set up"


@pytest.mark.parametrize(
    ("options", "message"),
    [({"party": 2}, "must be 0 or 1"), ({"party": 0, "addresses": "x:1"}, "two addresses")],
)
def test_a_bad_link_is_an_input_error(where, options, message):
    with pytest.raises(hh_mpc.InputError, match=message):
        hh_mpc.heavy_hitters(A, **where | options)


def test_the_host_program_is_left_alone_whatever_its_flags(port):
    flags = ["-M3", "--help", "-V", "--output", "x", "--log-level=debug", f"localhost:{port}"]
    host = subprocess.run(
        [sys.executable, "-c", HOST_PROGRAM, *flags],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (host.returncode, host.stdout, host.stderr) == (0, "", "")
