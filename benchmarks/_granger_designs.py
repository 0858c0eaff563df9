"""The simulations of the Granger benchmarks. Channel 0 is x and channel 1 is y."""

import numpy as np
from scipy import signal

from spectral_dep.datasets import make_coupled_trials

BURN_IN = 100


def middle_third(n_times):
    times = np.arange(-BURN_IN, n_times)
    return (3 * times >= n_times) & (3 * times < 2 * n_times)


def run_var(coefficients, noise):
    """Run ``(n, lag, target, source)`` coefficients on ``(n, n_trials, n_channels)`` noise."""
    order, values = coefficients.shape[1], noise.copy()
    for t in range(order, len(values)):
        values[t] += np.einsum("lij,lnj->ni", coefficients[t], values[t - order : t][::-1])
    return values[BURN_IN:].transpose(1, 2, 0)


def null_variant(name, rng, n_trials, n_times=300):
    """x does not drive y, whatever else happens."""
    if name == "Low-pass":
        noise = rng.normal(size=(2, n_trials, 2, BURN_IN + n_times))
        return (signal.lfilter(*signal.butter(4, 0.2), noise[0]) + 0.001 * noise[1])[..., BURN_IN:]
    lags = np.array([[[0.6, 0.4 * (name == "Reverse")], [0, 0.5]], [[-0.4, 0], [0, -0.3]]])
    lags = np.tile(lags, (BURN_IN + n_times, 1, 1, 1))
    noise = rng.normal(size=(BURN_IN + n_times, n_trials, 2))
    if name == "Own step":
        lags[middle_third(n_times), 0, :, 1] = 0.4, -0.3
    if name == "Own sweep":
        angles = np.pi * (0.25 + 0.15 * np.sin(2 * np.pi * np.arange(-BURN_IN, n_times) / n_times))
        lags[:, 0, 1, 1], lags[:, 1, 1, 1] = 1.8 * np.cos(angles), -0.81
    if name in ("Corr", "Own step", "Own sweep"):
        noise = noise @ np.linalg.cholesky([[1, 0.7], [0.7, 1]]).T
    if name == "Burst":
        noise[middle_third(n_times)] *= 2
    X = run_var(lags, noise)
    if name == "Gain":
        X *= np.exp(0.5 * rng.normal(size=(n_trials, 1, 1)))
    if name == "Hum":
        phases = rng.uniform(0, 2 * np.pi, (n_trials, 1, 1)) + rng.uniform(0, 2 * np.pi, (2, 1))
        X += 2 * np.cos(
            2 * np.pi * rng.normal(0.2, 1e-4, (n_trials, 1, 1)) * np.arange(n_times) + phases
        )
    if name == "Evoked":
        offsets = np.arange(n_times) - n_times / 2 - np.array([[0], [5]])
        X += 3 * np.exp(-(offsets**2) / 3200) * np.sin(2 * np.pi * offsets / 40)
    return X


def drifting_var(order, rng, n_trials, n_times=500):
    """Return trials and their true ``(source, target, lag, n_times)`` coefficients."""
    coefficients = np.zeros((BURN_IN + n_times, order, 2, 2))
    coefficients[:, -1] = 0.4 * np.eye(2)
    coefficients[:, 0, 1, 0] = 0.3
    coefficients[BURN_IN:] += rng.normal(0, 0.002, (n_times, order, 2, 2)).cumsum(axis=0)
    noise = rng.normal(size=(BURN_IN + n_times, n_trials, 2))
    return run_var(coefficients, noise), coefficients[BURN_IN:].T


def one_scale(kind, scale, rng, n_trials=10, n_times=500):
    """y receives one scale of x, numbered from 0, in the middle third."""
    if kind == "Haar":
        if scale < 4:
            return make_coupled_trials(n_trials, scale=scale, random_state=rng).data
        x = signal.lfilter([1], [1, -0.6, 0.4], rng.normal(size=(n_trials, BURN_IN + n_times)))
        drive = signal.lfilter(np.ones(16), [1], x)
    else:
        x = rng.normal(size=(n_trials, BURN_IN + n_times))
        band = ([2.0 ** -(scale + 1), 2.0**-scale], "bandpass") if scale else (0.5, "highpass")
        drive = signal.lfilter(*signal.butter(2, *band), x)
    drive = 0.3 * middle_third(n_times) * np.roll(drive, 1, axis=1) / drive.std()
    y = signal.lfilter([1], [1, -0.5, 0.3], drive + rng.normal(size=x.shape))
    return np.stack([x, y], axis=1)[..., BURN_IN:]


def chain(rng, n_trials=10, n_times=300):
    """x drives y and y drives z, both with weight 0.4 at lag 1."""
    lags = np.array([np.diag([0.6, 0.5, 0.5]) + 0.4 * np.eye(3, k=-1), np.diag([-0.4, -0.3, -0.3])])
    noise = rng.normal(size=(BURN_IN + n_times, n_trials, 3))
    return run_var(np.broadcast_to(lags, (len(noise), 2, 3, 3)), noise)
