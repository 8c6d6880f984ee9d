"""Runs that fail, between real processes: one line, the right status, and no process left."""

import os
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.hh_mpc.processes import ends, is_running, write_table

pytestmark = pytest.mark.usefixtures("without_numba")

LONG_LOCAL_STEP = """
import sys, time, protocols.run
def stall(*_):
    exec("print('stalled', file=sys.stderr); time.sleep(1000)")
protocols.run.find_terms = stall
"""

finds_children = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def test_different_parameters_are_named_on_both_sides(party):
    first = party(0, "a.csv", "--top", 12, "--fold-case")
    second = party(1, "b.csv", "--top", 15)
    assert first.error(3) == (
        "the parties' parameters differ: --top is 12 here and 15 at the peer; "
        "--fold-case is on here and off at the peer"
    )
    assert "--top is 15 here and 12 at the peer" in second.error(3)


def test_inputs_of_different_shapes_are_named(start):
    np.save("b.npy", np.arange(5))
    message = start("-M2", "a.csv", "b.npy").error(3)
    assert "text keys here and a vector of length 5 at the peer" in message
    assert "a.csv here and b.npy at the peer" in message


@pytest.mark.parametrize("index", [0, 1])
def test_an_absent_peer_is_given_up(party, index):
    command = party(index, "a.csv", "--timeout", 0.3)
    assert f"party {1 - index} did not" in command.error(3)
    assert "waiting for party" in command.log


@pytest.mark.parametrize(("bad", "flags"), [(0, ()), (1, ("--encoding", "debt"))])
def test_a_waiting_peer_hears_of_a_withdrawal_and_not_why(party, run_here, port, bad, flags):
    write_table("bad.csv", {"debt": -4})
    peer = party(1 - bad, "a.csv", "--method", "counts").wait_for("waiting")
    where = ("-M2", f"-I{bad}", "-B", port - 1)
    assert "'debt'" in run_here(*where, "bad.csv", "--method", "counts", *flags, status=2)[1]
    assert "withdrawn" in peer.error(3)
    assert "debt" not in peer.log


@finds_children
def test_the_second_process_has_no_option_on_its_command_line(start):
    os.mkfifo("never written")
    command = start("-M2", "never written", "b.csv", "--skip-key", "hush").wait_for("b.csv: 3 rows")
    assert "hush" not in Path(f"/proc/{command.child()}/cmdline").read_text()


def test_a_port_in_use_is_refused(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in start("-M2", "-B", port - 1, "a.csv", "b.csv").error(2)


def test_a_dead_peer_ends_a_long_local_step(party):
    busy, peer = party(0, "a.csv", prelude=LONG_LOCAL_STEP), party(1, "b.csv")
    busy.wait_for("stalled")
    peer.process.kill()
    assert busy.error(3) == "the peer closed the connection"


def test_an_interrupt_inside_exec_keeps_the_exit_status(start):
    Path("stalling.py").write_text(
        LONG_LOCAL_STEP + "from hh_mpc.cli import main; sys.exit(main())"
    )
    command = start("a.csv", "b.csv", module="stalling")
    command.wait_for("stalled").press_ctrl_c()
    assert command.error(130) == "interrupted"


def test_a_silent_peer_is_given_up(party):
    waiting = party(0, "a.csv", "--timeout", 3)
    peer = party(1, "b.csv", prelude=LONG_LOCAL_STEP).wait_for("stalled")
    peer.process.send_signal(signal.SIGSTOP)
    assert waiting.error(3) == "the peer has been silent for 3 seconds"


def test_ctrl_c_ends_the_wait_for_a_peer(party):
    command = party(1, "b.csv").wait_for("waiting")
    command.press_ctrl_c()
    assert command.error(130) == "interrupted"


def test_ctrl_c_in_the_protocol_ends_both_parties_and_spares_the_output(party):
    Path("result.json").write_text("earlier")
    first, second = party(0, "--output", "result.json"), party(1)
    first.wait_for("sketch ...").press_ctrl_c()
    assert first.error(130) == "interrupted"
    assert second.error(3) == "the peer closed the connection"
    assert Path("result.json").read_text() == "earlier"


@finds_children
@pytest.mark.parametrize("bad", [0, 1])
def test_a_bad_file_is_named_and_ends_a_process_that_is_still_reading(start, bad):
    files = ["never written"] * 2
    files[bad] = "bad.csv"
    for name in files:
        os.mkfifo(name)
    command = start("-M2", *files, "--method", "counts")
    with open("bad.csv", "w"):  # held open until the child is known
        child = command.child()
        write_table("bad.csv", {"debt": -4})
    assert command.error(2).startswith("bad.csv: key 'debt' has the negative value -4")
    assert not is_running(child)


@finds_children
@pytest.mark.parametrize(
    ("stage", "victim", "number", "status", "message"),
    [
        ("running", "parent", signal.SIGINT, 130, "interrupted"),
        ("reading", "parent", signal.SIGTERM, 130, "interrupted"),
        ("reading", "parent", signal.SIGKILL, -signal.SIGKILL, None),
        ("reading", "child", signal.SIGTERM, 3, "party 1 stopped: interrupted"),
        ("running", "child", signal.SIGKILL, 3, "party 1 stopped: killed by signal 9"),
    ],
)
def test_a_signal_to_either_process_ends_both(start, stage, victim, number, status, message):
    if stage == "reading":
        os.mkfifo("never written")
        command = start("-M2", "never written", "b.csv").wait_for("b.csv: 3 rows")
    else:
        command = start("-M2").wait_for("sketch ...")
    child = command.child()
    os.kill(child if victim == "child" else command.process.pid, number)
    if message:
        assert command.error(status).startswith(message)
        assert not is_running(child)
    else:
        assert command.finish() == status
        assert ends(child)
