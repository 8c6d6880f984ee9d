"""An interrupt ends the command wherever it lands, and lets it clean up."""

import pytest

pytestmark = pytest.mark.usefixtures("without_numba")

# Each body stands in for a local step. `stall` says so, and then only an interrupt ends it.
LOCAL_STEP = """
import contextlib, sys, time, protocols.run
def stall():
    print("stalled", file=sys.stderr)
    while True:
        time.sleep(1)
class Finaliser:
    def __del__(self):
        stall()
def step(*_):
{body}
protocols.run.find_terms = step
"""
DROPPED = {
    "by a library": """
    with contextlib.suppress(BaseException):
        stall()
    time.sleep(1000)
""",
    "by a finaliser": """
    Finaliser()
    time.sleep(1000)
""",
}
CLEANING_UP = """
    try:
        stall()
    finally:
        try:
            raise OSError
        except OSError:
            print("cleaning", file=sys.stderr)
            time.sleep({seconds})
        print("cleaned", file=sys.stderr)
"""

each_drop = pytest.mark.parametrize(
    "prelude", [LOCAL_STEP.format(body=body) for body in DROPPED.values()], ids=DROPPED
)


def cleaning_for(seconds):
    return LOCAL_STEP.format(body=CLEANING_UP.format(seconds=seconds))


@each_drop
def test_a_dropped_signal_still_ends_the_command(start, prelude):
    command = start("a.csv", "b.csv", prelude=prelude).wait_for("stalled")
    command.process.terminate()
    assert command.error(130) == "interrupted"


@each_drop
def test_a_dropped_loss_of_the_peer_still_ends_the_command(party, prelude):
    busy, peer = party(0, "a.csv", prelude=prelude), party(1, "b.csv")
    busy.wait_for("stalled")
    peer.process.kill()
    assert busy.error(3) == "the peer closed the connection"


def test_a_slow_clean_up_runs_to_its_end(start):
    command = start("a.csv", "b.csv", prelude=cleaning_for(0.5))
    command.wait_for("stalled").press_ctrl_c()
    assert command.error(130) == "interrupted"
    assert "cleaned" in command.log


def test_a_second_ctrl_c_cuts_the_clean_up_short(start):
    command = start("a.csv", "b.csv", prelude=cleaning_for(1000))
    command.wait_for("stalled").press_ctrl_c()
    command.wait_for("cleaning").press_ctrl_c()
    assert command.error(130) == "interrupted"
    assert "cleaned" not in command.log


SIGNAL_WHILE_LOADING = """
import signal, sys
def press(event, arguments):
    if event == "import" and arguments[0] == "{module}":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
"""


@pytest.mark.parametrize("module", ["argparse", "hh_mpc.run.options", "numpy"])
def test_ctrl_c_while_the_command_loads_is_one_line(start, module):
    command = start("a.csv", "b.csv", prelude=SIGNAL_WHILE_LOADING.format(module=module))
    assert command.error(130) == "interrupted"
