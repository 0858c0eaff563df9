"""The table of copula families.

The kernels receive a family as two integers, its base and its rotation in degrees.
"""

from collections.abc import Sequence
from typing import NamedTuple

INDEPENDENCE, CLAYTON, GUMBEL, FRANK, JOE = range(5)


class Family(NamedTuple):
    """A base family and its counter-clockwise rotation."""

    name: str
    base: int
    rotation: int = 0

    @property
    def sign(self) -> int:
        """The sign of the Kendall's tau it can take, or 0 for either."""
        if self.base in (INDEPENDENCE, FRANK):
            return 0
        return -1 if self.rotation in (90, 270) else 1


FAMILIES = {
    family.name: family
    for family in (
        Family("independence", INDEPENDENCE),
        Family("frank", FRANK),
        *(
            Family(f"{name}{rotation or ''}", base, rotation)
            for name, base in (("clayton", CLAYTON), ("gumbel", GUMBEL), ("joe", JOE))
            for rotation in (0, 90, 180, 270)
        ),
    )
}
DEFAULT_FAMILIES = ("independence", "clayton", "gumbel", "frank", "joe", "joe180")


def resolve_families(names: str | Sequence[str] | None) -> tuple[Family, ...]:
    """Look up a ``families`` parameter. Order and repeats make no difference."""
    if names is None:
        names = DEFAULT_FAMILIES
    listed = [names] if isinstance(names, str) else list(names)
    unknown = [name for name in listed if not isinstance(name, str) or name not in FAMILIES]
    if unknown or not listed:
        problem = f"has the unknown family {unknown[0]!r}" if unknown else "is empty"
        raise ValueError(f"families {problem}. Choose from: {', '.join(FAMILIES)}.")
    return tuple(family for name, family in FAMILIES.items() if name in listed)
