"""The tracer against the analytic models and against measurements, point by point."""

import numpy as np
from scipy import special

from mcpt.model.arrays import Array
from mcpt.results.contents import Contents
from mcpt.results.quantities import DONE, MEASURED

_FALSE_ALARMS = 1e-3  # per file, however many points it has
_DEGREES_OF_FREEDOM = 31  # of an error bar from a single round of replicates


def residuals(result: Contents) -> Array:
    """Measured less modelled path loss in dB; NaN where either is missing."""
    modelled = result.by_point(result.main_model)
    left = result.by_point("trial")[MEASURED] - modelled["path_loss_db"]
    return np.where((modelled["status"] == DONE) & np.isfinite(left), left, np.nan)


class Comparison:
    """Arrays over the points, NaN where a model is missing or did not finish."""

    def __init__(self, result: Contents) -> None:
        count = len(result.by_point(result.main_model)["gain"])

        def finished(model: str, name: str) -> Array:
            if model not in result.models:
                return np.full(count, np.nan)
            arrays = result.by_point(model)
            values = arrays[name][:, :2].sum(axis=1) if arrays[name].ndim > 1 else arrays[name]
            return np.where(arrays["status"] == DONE, values, np.nan)

        traced, exact = finished("mcpt", "gain_by_order"), finished("analytic_exact", "gain")
        approximate = finished("analytic", "gain")
        error = np.hypot(finished("mcpt", "gain_by_order_stderr"), finished("analytic_exact", "gain_error"))
        with np.errstate(divide="ignore", invalid="ignore"):
            # The direct path has no error bar, yet two programs round it differently.
            self.z_scores = np.where(traced == exact, 0.0, (traced - exact) / np.hypot(error, 1e-7 * exact))
            self.traced_db, self.exact_db = -10 * np.log10(traced), -10 * np.log10(exact)
            self.approximation_db = 10 * np.log10(exact / approximate)
            self.higher_orders_db = 10 * np.log10(finished("mcpt", "gain") / traced)
        self.compared = ~np.isnan(self.z_scores) | ~np.isnan(exact + approximate)
        self._tested = int(np.sum(~np.isnan(self.z_scores)))
        # Bonferroni's bound holds although points with one seed share their random numbers.
        self._limit = -float(special.stdtrit(_DEGREES_OF_FREEDOM, _FALSE_ALARMS / 2 / max(self._tested, 1)))
        self.disagrees = np.abs(self.z_scores) > self._limit

    @property
    def verdict(self) -> str:
        if not self._tested:
            return "no traced point to test against analytic_exact"
        limit = (
            f"{self._limit:.1f} standard errors, the limit for {self._tested} of {len(self.z_scores)} points"
        )
        if self.disagrees.any():
            return f"traced and exact DISAGREE at {self.disagrees.sum()} points, by more than {limit}"
        return f"traced and exact agree within {limit}"
