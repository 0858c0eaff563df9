"""Reading recordings and beats from files."""

from ._beat_table import read_beats
from ._read import read_recording
from ._recording import Annotation, Recording

__all__ = ["Annotation", "Recording", "read_beats", "read_recording"]
