"""Time and memory of VBMultiscaleGranger: its table in docs/speed.md."""

from functools import partial

import numba
import numpy as np
import statsmodels
from _publish import machine, publish
from _timing import in_new_process, interleaved, peak_megabytes
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from spectral_dep import VBMultiscaleGranger
from spectral_dep.datasets import make_coupled_trials
from spectral_dep.granger._design import make_design
from spectral_dep.granger._model import new_smoother
from spectral_dep.granger._regressors import Basis
from spectral_dep.granger._separate import SeparateModel


def trials(n_trials=50, n_times=1000):
    return make_coupled_trials(n_trials, n_times=n_times + 32, random_state=0).data


def design_of(X):
    return make_design(X.transpose(2, 0, 1), Basis((2,) * 5), 32, 0)[0]


def fitting(X, **parameters):
    return partial(VBMultiscaleGranger(**{"n_permutations": 0} | parameters).fit, X)


def statsmodels_pass(X):
    design = design_of(X)
    n_times, n_trials, k = design.regressors.shape
    peer = KalmanSmoother(2 * n_trials, 2 * k)
    peer.bind(design.targets.swapaxes(1, 2).reshape(n_times, -1))
    peer["design"] = np.stack([np.kron(np.eye(2), x) for x in design.regressors], axis=2)
    peer["obs_cov"], peer["state_cov"] = np.eye(2 * n_trials), 1e-5 * np.eye(2 * k)
    peer["transition"] = peer["selection"] = np.eye(2 * k)
    peer.initialize_known(np.zeros(2 * k), np.eye(2 * k))
    return peer.smooth


def one_pass(n_trials, n_times=1000):
    statistics = design_of(trials(n_trials, n_times)).statistics().of(slice(1, 2))
    model = SeparateModel(statistics, np.arange(20) // 10, new_smoother(statistics))
    return partial(model.step, model.start(np.eye(1), 1e-5))


def added_memory(n_times):
    fitting(trials(2, 100))()
    job = fitting(trials(n_times=n_times))
    before = peak_megabytes()
    job()
    return peak_megabytes() - before


def time():
    X = trials()
    jobs = (
        fitting(X),
        statsmodels_pass(X),
        fitting(trials(n_times=10_000)),
        fitting(X, model="joint"),
    )
    ours, peer, longer, joint = interleaved(*jobs, rounds=4)
    few, many, long = interleaved(one_pass(5), one_pass(500), one_pass(5, 10_000), rounds=30)
    tests = (fitting(X, n_permutations=199, n_jobs=n) for n in (1, 2))
    one_job, two_jobs = interleaved(*tests, rounds=2)
    small, large = (in_new_process(added_memory, n) for n in (1000, 10_000))
    rows = [
        [
            "Whole fit",
            f"{ours:.2f} s",
            f"one statsmodels pass: {peer:.2f} s",
            f"{ours / peer:.2f}",
            "under 0.5",
        ],
        ["Whole fit, joint model", f"{joint:.2f} s", "the same", f"{joint / peer:.2f}", ""],
        [
            "One pass, 500 trials",
            f"{1e3 * many:.1f} ms",
            f"5 trials: {1e3 * few:.1f} ms",
            f"{many / few:.2f}",
            "1",
        ],
        [
            "One pass, ten times the length",
            f"{1e3 * long:.0f} ms",
            "5 trials",
            f"{long / few:.1f}",
            "10",
        ],
        [
            "Whole fit, ten times the length",
            f"{longer:.1f} s",
            "whole fit",
            f"{longer / ours:.1f}",
            "10",
        ],
        ["Its added memory", f"{large:.0f} MB", f"{small:.0f} MB", f"{large / small:.1f}", "10"],
        [
            "With 199 surrogates, 2 jobs",
            f"{two_jobs:.1f} s",
            f"1 job: {one_job:.1f} s",
            f"{two_jobs / one_job:.2f}",
            "",
        ],
    ]
    header = ["Job", "Cost", "Against", "Ratio", "Target"]
    publish("speed.md", "granger", header, rows, machine(np, numba, statsmodels))


SECTIONS = [time]
