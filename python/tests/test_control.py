"""Callbacks, Ctrl-C, progress and threads. Nothing here depends on how fast the machine is."""

import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from druid_solver import Network, compare, solve

FOREVER = {"method": "dgd", "rounds": 4_000_000_000}


def test_a_callback_watches_without_changing_the_run(data):
    seen, threads = [], set()

    def watch(progress):
        threads.add(threading.current_thread())
        seen.append(progress)
        return len(seen)

    result = solve(*data, intercept=True, rounds=12, callback=watch, callback_every=4)
    assert [progress.round for progress in seen] == [0, 4, 8, 12]
    assert threads == {threading.current_thread()}
    assert (seen[-1].objective, seen[-1].intercept) == pytest.approx((result.objective, result.intercept))
    assert_array_equal(result.agents, solve(*data, intercept=True, rounds=12).agents)


def test_a_callback_stops_a_run_and_a_comparison(data):
    result = solve(*data, callback=lambda progress: progress.round == 5, callback_every=1, **FOREVER)
    assert (result.status, result.rounds) == ("interrupted", 5)
    assert solve(*data, callback=lambda _: next(iter([])), **FOREVER).rounds == 0
    comparison = compare(*data, methods=["newton", "nids", "bfgs"], callback=lambda it: "nids" in it.run)
    assert (comparison.interrupted, list(comparison.traces)) == (True, ["newton", "nids"])


def test_a_callbacks_exception_ends_the_run_and_nothing_is_written(data, tmp_path):
    with pytest.raises(ZeroDivisionError):
        solve(*data, callback=lambda _: 1 / 0, save_agents=tmp_path / "agents.csv", **FOREVER)
    assert not list(tmp_path.iterdir())


def test_an_exception_in_the_last_round_writes_nothing_either(data, tmp_path):
    with pytest.raises(ZeroDivisionError):
        solve(*data, rounds=3, callback=lambda it: 1 / (3 - it.round), save_agents=tmp_path / "agents.csv")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def interrupt_at():
    """The signal comes from a Python thread, which cannot run unless the GIL has been released."""

    def start(event):
        threading.Thread(target=lambda: event() and os.kill(os.getpid(), signal.SIGINT)).start()

    # A shell's background job starts with SIGINT ignored, and then Python installs no handler.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_saves_the_checkpoint_and_raises(data, tmp_path, interrupt_at):
    started = threading.Event()
    interrupt_at(started.wait)
    with pytest.raises(KeyboardInterrupt):
        solve(
            *data,
            checkpoint=tmp_path / "state",
            callback=lambda it: it.round > 0 and started.set(),
            **FOREVER,
        )
    resumed = solve(*data, resume=tmp_path / "state", callback=lambda _: True, **FOREVER)
    assert resumed.rounds > 0


def test_ctrl_c_does_not_wait_for_a_job_that_cannot_stop(tmp_path, interrupt_at):
    pipe, writers = tmp_path / "never-ends.csv", []
    os.mkfifo(pipe)
    # Opening it returns once the job is reading.
    interrupt_at(lambda: writers.append(pipe.open("w")) or True)
    with pytest.raises(KeyboardInterrupt):
        solve(pipe)
    writers[0].close()
    assert solve().status == "converged"


def test_progress_is_shown_and_cleared(data, capsys):
    solve(*data, progress=True, callback=lambda _: False)
    shown = capsys.readouterr().err
    assert " s  " in shown
    assert shown.endswith(" \r")
    solve(*data)
    assert capsys.readouterr().err == ""


def test_threads_solve_side_by_side(data):
    meeting = threading.Barrier(2)

    def run(_):
        return solve(*data, callback=lambda progress: progress.round == 0 and meeting.wait(60)).x

    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(*pool.map(run, range(2)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_solve(data):
    expected = solve(*data)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(solve, data).get(120).x, expected.x)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_use_its_parents_network(data):
    network = Network(*data)
    expected = network.gradient(network.zeros())
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(network.gradient(network.zeros()), expected), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0
    assert_array_equal(network.gradient(network.zeros()), expected)


def test_a_network_keeps_the_data_that_it_was_given(data):
    X, y = data
    network = Network(X, y)
    before = network.gradient(network.zeros() + 1)
    X *= 2
    y += 1
    assert_array_equal(network.gradient(network.zeros() + 1), before)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_the_installed_command_saves_on_a_signal_after_its_terminal_has_closed(tmp_path, ending):
    options = "--method dgd --rounds 4000000000 --checkpoint state --checkpoint-every 1000 --trace trace.csv"
    command = [Path(sys.executable).with_name("druid"), "solve", *options.split()]
    window, terminal = pty.openpty()
    # The tests themselves may run under nohup.
    inherited = signal.signal(ending, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal) as child:
        signal.signal(ending, inherited)
        os.close(terminal)
        while not (tmp_path / "state").exists() and child.poll() is None:
            time.sleep(0.01)
        os.close(window)
        child.send_signal(ending)
    assert child.returncode == 130
    last_round = int((tmp_path / "trace.csv").read_text().splitlines()[-1].split(",")[0])
    assert solve(resume=tmp_path / "state", callback=lambda _: True, **FOREVER).rounds == last_round


def test_the_installed_command_keeps_its_flags_and_exit_statuses():
    command = Path(sys.executable).with_name("druid")
    refused = subprocess.run([command, "solve", "--tol", "-1"], capture_output=True, text=True, check=False)
    assert (refused.returncode, refused.stderr) == (2, "error: --tol must be a positive number, not -1\n")
    assert (
        subprocess.run([command, "solve", "--max-rounds", "1"], capture_output=True, check=False).returncode
        == 1
    )
