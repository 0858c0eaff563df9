"""What the subcommands do."""

from argparse import Namespace
from itertools import count

from sklearn.pipeline import make_pipeline

from .. import BandMagnitudeTransformer, CopulaChangepointDetector
from .._utils.validation import FlatChannelError
from ..datasets import make_stroke
from ..io import read_recording
from ..io._files import naming
from ._epochs import whole_epochs
from ._files import RESULT_FILES, check_folder, write_files, write_results
from ._report import describe, render_figure, tabulate


def demo(arguments: Namespace) -> None:
    """Run the main pipeline on a simulated stroke."""
    names = (f"spectral-dep-demo{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    name = next(name for name in names if not (arguments.out / name).exists())
    check_folder(arguments.out, [name], overwrite=False)
    stroke = make_stroke(240, 12, sfreq=250, changepoint=150, channels=range(5), random_state=0)
    print("Simulated 12 channels. At 150 s a stroke hits ch0 to ch4 in delta, beta and gamma.")
    print("The first run also compiles, which can take half a minute.\n", flush=True)
    pipeline = make_pipeline(
        BandMagnitudeTransformer(stroke.sfreq),
        CopulaChangepointDetector(random_state=0, verbose=1),
    ).fit(stroke.data)
    print(describe(pipeline[-1], 1.0))
    write_files(arguments.out, {name: render_figure(pipeline, stroke.data, 1.0)})
    print(f"\nSaved {arguments.out / name}")


def changepoints(arguments: Namespace) -> None:
    """Scan a recording, print its changes and optionally save them."""
    if arguments.out is not None:
        check_folder(arguments.out, RESULT_FILES, arguments.overwrite)
    layout = {"variable": arguments.variable, "axes": arguments.axes}
    recording = read_recording(arguments.file, arguments.sfreq, exclude=arguments.exclude, **layout)
    detector = CopulaChangepointDetector(
        alpha=arguments.alpha,
        random_state=arguments.seed,
        n_jobs=arguments.jobs,
        verbose=not arguments.quiet,
    )
    with naming(arguments.file):
        epochs = whole_epochs(recording, arguments.epoch, 2 * detector.min_size)
    seconds = epochs.shape[2] / recording.sfreq
    transformer = BandMagnitudeTransformer(
        recording.sfreq,
        arguments.bands,
        notch=arguments.notch,
        channel_names=recording.channel_names,
        n_jobs=arguments.jobs,
    )
    try:
        magnitudes = transformer.fit_transform(epochs)
    except FlatChannelError as error:
        raise ValueError(f"{error} --exclude leaves channels out.") from error
    detector.fit(magnitudes)

    channels = f"{epochs.shape[1]} channel{'s' * (epochs.shape[1] != 1)}"
    print(
        f"{arguments.file.name}: {channels} at {recording.sfreq:g} Hz, "
        f"{len(epochs)} epochs of {seconds:g} s, bands {', '.join(detector.bands_)}"
    )
    if recording.left_out:
        print("Left out:", ", ".join(f"{name} ({why})" for name, why in recording.left_out.items()))
    print(f"\n{describe(detector, seconds)}")
    if arguments.out is not None:
        settings = {
            "file": str(arguments.file),
            "sfreq": recording.sfreq,
            "epoch_seconds": seconds,
            "n_epochs": len(epochs),
            "channels": recording.channel_names,
            "left_out": recording.left_out,
            "breaks": recording.breaks,
            **layout,
            "bands": detector.bands_,
            "notch": arguments.notch,
            "alpha": arguments.alpha,
            "seed": arguments.seed,
        }
        figure = render_figure(detector, magnitudes, seconds)
        check_folder(arguments.out, RESULT_FILES, arguments.overwrite)  # the scan took a while
        write_results(arguments.out, tabulate(detector, seconds), figure, settings)
        print(f"\nSaved {', '.join(RESULT_FILES)} in {arguments.out}")
