"""``python -m spectral_dep`` is the ``spectral-dep`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
