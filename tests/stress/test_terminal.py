"""Ctrl-C and the progress bar."""

import os
import pty
import re
import termios
from contextlib import suppress

import pytest

LONG_CALLS = {
    "many members": "pm.ensemble(pm.SectorModel([300]), size=10**5, threads=2)",
    "one long member": "pm.ensemble(pm.SectorModel([50]), 10**12, size=1, dof=4)",
    "one large member": "pm.ensemble(pm.SectorModel([7000]), 50, size=1, threads=2)",
    "one long resample": "pm.ensemble(pm.Bootstrap(np.eye(9, 3), 1), 10**14, size=1)",
    "surrogates": "pm.ensemble(pm.Surrogates(np.eye(900, 300)), size=10**5, measure='risk')",
    "a function": "pm.ensemble(pm.SectorModel([50]), size=10**7, measure=np.trace)",
    "histogram": "pm.ensemble_histogram(pm.SectorModel([5]), size=10**9)",
    "executor": "pm.ensemble(pm.SectorModel([300]), size=2000, executor=ThreadPoolExecutor(1))",
    "eigenvalues": "pm.eigenvalues(np.zeros((7000, 7000)), threads=2)",
    "correlation": "pm.correlation(np.broadcast_to(1.0, (10**10, 100)), normalize=False)",
    "windows": "pm.rolling_spectra(pm.SectorModel([400]).simulate(5000), step=1, threads=2)",
}


@pytest.mark.parametrize("call", LONG_CALLS.values(), ids=LONG_CALLS)
def test_ctrl_c_stops_a_long_call_within_a_second(python, call):
    """The clock is the processor time of two threads, which other processes cannot use up."""
    run = python(f"""
        from concurrent.futures import ThreadPoolExecutor

        def press(start=time.process_time()):
            global pressed
            while (pressed := time.process_time()) < start + 0.4:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=press).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(time.process_time() - pressed, *pm.eigenvalues([[2, 1], [1, 2]]))
    """)
    seconds, *afterwards = map(float, run.stdout.split())
    assert seconds < 1
    assert afterwards == pytest.approx([1, 3])


def on_terminal(python, script):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 60))
    run = python(script, stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):  # Linux ends it with EIO
        while chunk := file.read(4096):
            shown += chunk
    assert run.stdout == ""
    return shown.decode()


# Goes on until the bar has been there for a while, however fast the machine is.
LONG_WORK = """
    def stop(*_):
        if "tqdm" in sys.modules or not sys.stderr.isatty():
            signal.signal(signal.SIGALRM, lambda *_: sys.exit())
    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, 0.8, 0.8)
    try:
        pm.ensemble(pm.SectorModel([508]), size=5000, threads=1)
    finally:
        signal.alarm(0)
"""


def test_long_work_shows_a_bar_on_a_terminal_and_clears_it(python):
    shown = on_terminal(python, LONG_WORK)
    percents = [int(digits) for digits in re.findall(r"ensemble: +(\d+)%\|", shown)]
    assert percents
    assert percents == sorted(percents)
    assert shown.rstrip("\r").rsplit("\r", 1)[-1].isspace()


def test_no_bar_for_short_work_or_in_a_pipe(python):
    assert on_terminal(python, "pm.eigenvalues([[1]])") == ""
    assert python(LONG_WORK).stderr == ""
