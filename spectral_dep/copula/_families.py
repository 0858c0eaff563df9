"""The table of copula families.

The kernels receive a family as two integers, its base and its rotation in degrees.
"""

from collections.abc import Sequence
from typing import NamedTuple

INDEPENDENCE, CLAYTON, GUMBEL, FRANK, JOE, GAUSSIAN, STUDENT = range(7)


class Family(NamedTuple):
    """A base family and its counter-clockwise rotation."""

    name: str
    base: int
    rotation: int = 0

    @property
    def base_name(self) -> str:
        return self.name.rstrip("0123456789")

    @property
    def sign(self) -> int:
        """The sign of the Kendall's tau it can take, or 0 for either."""
        if self.base not in (CLAYTON, GUMBEL, JOE):
            return 0
        return -1 if self.rotation in (90, 270) else 1

    @property
    def elliptical(self) -> bool:
        return self.base in (GAUSSIAN, STUDENT)

    @property
    def n_parameters(self) -> int:
        return {INDEPENDENCE: 0, STUDENT: 2}.get(self.base, 1)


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
        Family("gaussian", GAUSSIAN),
        Family("student", STUDENT),
    )
}
UNROTATED = tuple(name for name, family in FAMILIES.items() if not family.rotation)
ARCHIMEDEAN = tuple(name for name, family in FAMILIES.items() if not family.elliptical)


def resolve_families(
    names: str | Sequence[str] | None,
    default: Sequence[str],
    *,
    allowed: Sequence[str] = tuple(FAMILIES),
    rotations: bool = False,
) -> tuple[Family, ...]:
    """Look up a ``families`` parameter. Order and repeats make no difference.

    With ``rotations``, an unrotated name stands for all of its rotations. Joe's are left out
    beside Clayton: each is nearly one of Clayton's, and the choice between them is mostly noise.
    """
    listed = [names] if isinstance(names, str) else list(default if names is None else names)
    unknown = [name for name in listed if not isinstance(name, str) or name not in allowed]
    if unknown or not listed:
        problem = f"has the unknown family {unknown[0]!r}" if unknown else "is empty"
        raise ValueError(f"families {problem}. Choose from: {', '.join(allowed)}.")
    rotated = set(listed) - ({"joe"} if "clayton" in listed else set()) if rotations else set()
    return tuple(
        family
        for family in FAMILIES.values()
        if family.name in listed or family.base_name in rotated
    )
