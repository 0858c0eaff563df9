"""A process waits for its worker threads, so a long task must give way."""

import subprocess
import sys

ENDLESS = """
import threading, types
import numpy as np
from spectral_dep._utils.threads import single_threaded
from spectral_dep.granger._ascent import ascend

started = threading.Event()

def step(point):
    started.set()
    return types.SimpleNamespace(point=point, fast=point, plain=point, bound=0.0, change=1.0)

threading.excepthook = lambda _: None
task = ascend, (step, np.zeros(2), 0.01, 10**12)
threading.Thread(target=single_threaded, args=task, daemon=True).start()
started.wait()
"""


def test_a_granger_fit_in_a_thread_does_not_hold_up_the_exit():
    done = subprocess.run([sys.executable, "-c", ENDLESS], capture_output=True, timeout=120)
    assert done.returncode == 0
