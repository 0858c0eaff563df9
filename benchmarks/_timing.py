"""Timing against a peer in the same run, and peak memory."""

import multiprocessing
import re
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits


def timed(job):
    """Return the seconds that ``job`` takes with BLAS and OpenMP held to one thread."""
    with threadpool_limits(1):
        start = time.perf_counter()
        job()
        return time.perf_counter() - start


def interleaved(*jobs, rounds=5):
    """Return each job's best time, since other load only adds to it. The jobs take turns."""
    return np.min([[timed(job) for job in jobs] for _ in range(rounds)], axis=0)


def in_new_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_megabytes():
    """Return this process's peak resident memory (Linux). ru_maxrss would include its parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6
