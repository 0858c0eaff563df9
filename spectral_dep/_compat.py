"""Where the classes that earlier releases pickled live now.

A pickle names each class by its module. So every old module is put into ``sys.modules`` as a stub
that holds the classes it had. Entries are never removed.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec

MOVED = {
    "changepoint._monitor:Alarm": "changepoint.streaming._monitor:Alarm",
    "changepoint._monitor:Monitor": "changepoint.streaming._monitor:Monitor",
    "changepoint._online:OnlineChangepointDetector": (
        "changepoint.streaming._online:OnlineChangepointDetector"
    ),
    "changepoint._recursion:Sums": "changepoint.streaming._recursion:Sums",
    "changepoint._stream:Stream": "changepoint.streaming._stream:Stream",
    "changepoint._watched:Watched": "changepoint.streaming._watched:Watched",
}


def register_old_names() -> None:
    """Make every old name in ``MOVED`` resolve, also in a module that still exists."""
    for old, new in MOVED.items():
        old_module, old_name = f"{__package__}.{old}".split(":")
        new_module, new_name = f"{__package__}.{new}".split(":")
        if find_spec(old_module) is None:
            sys.modules[old_module] = module_from_spec(ModuleSpec(old_module, None))
        setattr(import_module(old_module), old_name, getattr(import_module(new_module), new_name))
