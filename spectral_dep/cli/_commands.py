"""What the subcommands do."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from .. import BandMagnitudeTransformer, CopulaChangepointDetector
from .._utils.names import default_channel_names, one_line
from .._utils.validation import FlatChannelError
from ..datasets import make_stroke
from ..io import Recording, read_recording
from ..io._files import naming
from ..io._lazy import LazySamples
from ..spectral._cutting import MissingChannelError, TooShortError
from ._files import RESULT_FILES, check_folder, write_files, write_results
from ._report import describe, render_figure, tabulate

_READING = "variable", "axes", "tmin", "tmax", "downsample"
# A recording of up to this many values is loaded, so that it is read and filtered only once.
_MOST_LOADED = 2**25


def demo(arguments: Namespace) -> None:
    """Run the main pipeline on a simulated stroke."""
    names = (f"spectral-dep-demo{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    name = next(name for name in names if not (arguments.out / name).exists())
    check_folder(arguments.out, [name], overwrite=False)
    stroke = make_stroke(240, 12, sfreq=250, changepoint=150, channels=range(5), random_state=0)
    print("Simulated 12 channels. At 150 s a stroke hits ch0 to ch4 in delta, beta and gamma.")
    print("The first run also compiles, which can take half a minute.\n", flush=True)
    epochs = Recording(np.hstack(list(stroke.data)), 250, default_channel_names(12)).epochs()
    pipeline = make_pipeline(
        BandMagnitudeTransformer(), CopulaChangepointDetector(random_state=0, verbose=1)
    ).fit(epochs)
    write_files(arguments.out, {name: render_figure(pipeline, epochs)})
    print(f"{describe(pipeline[-1], epochs.selection)}\n\nSaved {arguments.out / name}")


def changepoints(arguments: Namespace) -> None:
    """Scan a recording, optionally save its changes, and print them."""
    if arguments.out is not None:
        check_folder(arguments.out, RESULT_FILES, arguments.overwrite)
    recording = _open(arguments)
    jobs, verbose = arguments.jobs, not arguments.quiet
    detector = CopulaChangepointDetector(
        alpha=arguments.alpha, random_state=arguments.seed, n_jobs=jobs, verbose=verbose
    )
    transformer = BandMagnitudeTransformer(
        bands=arguments.bands, notch=arguments.notch, n_jobs=jobs, verbose=verbose
    )
    with naming(arguments.file), _naming_options():
        epochs = recording.epochs(arguments.epoch, verbose=verbose)
        seconds = epochs.shape[2] / recording.sfreq
        if len(epochs) < 2 * detector.min_size:
            raise TooShortError(
                f"the recording is too short: it has {len(epochs)} whole epochs of {seconds:g} s, "
                f"and {2 * detector.min_size} are needed."
            )
        magnitudes = transformer.fit_transform(epochs)
    detector.fit(magnitudes)

    channels = f"{epochs.shape[1]} channel{'s' * (epochs.shape[1] != 1)}"
    lines = [
        f"{arguments.file.name}: {channels} at {recording.sfreq:g} Hz, "
        f"{len(epochs)} epochs of {seconds:g} s, bands {', '.join(detector.bands_)}"
    ]
    if recording.left_out:
        reasons = (f"{one_line(name)} ({why})" for name, why in recording.left_out.items())
        lines.append(f"Left out: {', '.join(reasons)}")
    lines += ["", describe(detector, epochs.selection)]
    try:
        if arguments.out is not None:
            settings = {
                "file": str(arguments.file),
                "sfreq": recording.sfreq,
                "epoch_seconds": seconds,
                "n_epochs": len(epochs),
                "channels": recording.channel_names,
                "left_out": recording.left_out,
                "breaks": recording.breaks,
                **{name: getattr(arguments, name) for name in _READING},
                "bands": detector.bands_,
                "notch": arguments.notch,
                "alpha": arguments.alpha,
                "seed": arguments.seed,
            }
            figure = render_figure(detector, magnitudes)
            check_folder(arguments.out, RESULT_FILES, arguments.overwrite)  # the scan took a while
            write_results(arguments.out, tabulate(detector, epochs.selection), figure, settings)
            lines += ["", f"Saved {', '.join(RESULT_FILES)} in {arguments.out}"]
    finally:  # if they could not be saved, the results are still shown
        print("\n".join(lines))


def _open(arguments: Namespace) -> Recording:
    options = {name: getattr(arguments, name) for name in (*_READING, "exclude", "channels")}
    recording = read_recording(arguments.file, arguments.sfreq, preload=False, **options)
    data: Any = recording.data
    if isinstance(data, LazySamples) and math.prod(data.shape) <= _MOST_LOADED:
        with naming(arguments.file):
            return replace(recording, data=data.load(not arguments.quiet))
    return recording


@contextmanager
def _naming_options() -> Iterator[None]:
    """Add to the library's advice the option that follows it."""
    try:
        yield
    except (FlatChannelError, MissingChannelError) as error:
        raise ValueError(f"{error} --exclude leaves channels out.") from error
    except TooShortError as error:
        raise ValueError(f"{error} --epoch sets their length.") from error
