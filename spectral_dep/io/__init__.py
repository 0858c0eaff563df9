"""Reading recordings from files."""

from ._read import read_recording
from ._recording import Recording

__all__ = ["Recording", "read_recording"]
