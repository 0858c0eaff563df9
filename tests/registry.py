"""The estimators that the contract tests sweep. A new estimator joins by adding a line."""

from dataclasses import dataclass, field

from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from spectral_dep import BandMagnitudeTransformer, CopulaChangepointDetector, GammaMarginBootstrap

SFREQ = 64
BANDS = BandMagnitudeTransformer(SFREQ)
MARGINS = GammaMarginBootstrap(n_bootstrap=20, random_state=0)
DETECTOR = CopulaChangepointDetector(min_size=4, n_permutations=199, random_state=0)

IN_TIME_ORDER = dict.fromkeys(
    ["check_methods_sample_order_invariance", "check_methods_subset_invariance"],
    "An epoch's result depends on its neighbours in time.",
)


@dataclass(frozen=True)
class Case:
    """An estimator, the steps that go before it, and scikit-learn checks that do not apply."""

    name: str
    estimator: object
    before: tuple = ()
    has_units: bool = False
    expected_failures: dict = field(default_factory=dict)

    def pipeline(self, **shared):
        """Build the whole chain, setting ``shared`` parameters on every step that has them."""
        steps = [clone(step) for step in (*self.before, self.estimator)]
        for step in steps:
            step.set_params(**{k: v for k, v in shared.items() if k in step.get_params()})
        return make_pipeline(*steps)


def but(estimator, **parameters):
    return clone(estimator).set_params(**parameters)


BOTH = (BANDS, MARGINS)

# fmt: off
CASES = [
    Case("magnitudes", BANDS, has_units=True),
    Case("features", but(BANDS, aggregate="mean", flatten=True, taper="hann")),
    Case("margins", MARGINS, (BANDS,)),
    Case("margins-bic", but(MARGINS, distribution="bic"), (BANDS,)),
    Case("scan", DETECTOR, BOTH, expected_failures=IN_TIME_ORDER),
    Case("scan-fitted", but(DETECTOR, margins="fitted"), BOTH, False, IN_TIME_ORDER),
    Case("scan-plain", DETECTOR, (), False, IN_TIME_ORDER),
    Case("successive", but(DETECTOR, method="successive"), BOTH, False, IN_TIME_ORDER),
]
# fmt: on
