"""The one adapter to pyvinecopulib, imported on use because it loads matplotlib."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ._families import CLAYTON, FRANK, INDEPENDENCE, STUDENT, Family

# With fewer rows than this, pyvinecopulib silently fits independence.
MIN_ROWS = 10


def _base(family: Family) -> Any:
    import pyvinecopulib as pv

    return getattr(pv.BicopFamily, "indep" if family.base == INDEPENDENCE else family.base_name)


def bicop(family: Family, theta: float, nu: float = 0.0) -> Any:
    """Return one of our copulas as a ``pyvinecopulib.Bicop``."""
    import pyvinecopulib as pv

    if family.base == INDEPENDENCE or (family.base in (CLAYTON, FRANK) and abs(theta) < 1e-9):
        return pv.Bicop()
    parameters = np.c_[[theta, nu] if family.base == STUDENT else [theta]].astype(np.float64)
    return pv.Bicop(family=_base(family), rotation=family.rotation, parameters=parameters)


def dvine_log_density(
    ranks: Array, truncation: int, families: tuple[Family, ...]
) -> tuple[Array, float]:
    """Fit a D-vine to ``(n_variables, n_rows)`` ranks in that order, by tau inversion and AIC.

    Returns the log density of each row, and the number of parameters.
    """
    import pyvinecopulib as pv

    # The level is needed twice: without it in the controls, further trees are selected freely.
    structure = pv.DVineStructure(list(range(1, len(ranks) + 1)), trunc_lvl=truncation)
    controls = pv.FitControlsVinecop(
        family_set=[_base(family) for family in families if not family.rotation],
        allow_rotations=any(family.rotation for family in families),
        parametric_method="itau",
        selection_criterion="aic",
        trunc_lvl=truncation,
    )
    data = np.asfortranarray(ranks.T)
    vine = pv.Vinecop.from_data(data, controls, structure=structure)
    return vine.logpdf(data), float(vine.npars)
