"""Time scales: the approach to the steady state, and the correlation time within it."""

import dataclasses
import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from jaxfasc.analysis import resampling
from jaxfasc.analysis.resampling import MOST, Estimate, estimate, ratio, undetermined
from jaxfasc.analysis.selection import common_lifetime, on_level, scalars, spacing
from jaxfasc.checks import real
from jaxfasc.confidence import QUANTILE_95
from jaxfasc.domains import Floats

_FEWEST_TIMES = 8  # twice the parameters
_STRETCH_OVER_LAG = 10  # longer lags are mostly noise
_WANTED_LAGS = 30  # but a fit needs some
_TRIALS = 400  # values of τ, a few percent apart
_FASTEST_IN_LIFETIMES = 1.2  # of τ: below, exp(−t/τ) mimics the fast term
_SLOWEST_IN_RUNS = 30  # above, it mimics the constant
_TIMES_TO_SETTLE = 4  # after so many τ, 2% of the slow term is left
_ROUNDING = 1e-6  # a slow term's interval must exclude 0 by more than this
_CENTRAL = (0.16, 0.84)  # the quantiles of τ at one standard error
_WIDEST_RANGE = 3  # the factor that they may span


@dataclasses.dataclass(frozen=True, eq=False)
class Relaxation:
    """A fit of limit + fast·exp(−t/T) + slow·exp(−t/τ). Times are in ticks.

    Attributes:
        limit, fast, slow: The paper's n∞, −p and −q for sizes, and S∞, 0 and r for purity.
        time: τ.
        times, mean, error: The curve that was fitted, with its standard error.
        quantity, y, lifetime: What it is a curve of, on which level, and T.
    """

    limit: Estimate
    fast: Estimate
    slow: Estimate
    time: Estimate
    times: Floats = dataclasses.field(repr=False)
    mean: Floats = dataclasses.field(repr=False)
    error: Floats = dataclasses.field(repr=False)
    quantity: str
    y: int
    lifetime: float

    def __call__(self, times: ArrayLike) -> Floats:
        """The fitted curve. NaN if τ is not determined."""
        t = np.asarray(times, float)
        fast = self.fast.value * np.exp(-t / self.lifetime)
        return self.limit.value + fast + self.slow.value * np.exp(-t / self.time.value)


def approach(
    result: xr.Dataset,
    y: int,
    quantity: str = "fascicle_size",
    *,
    after: float = 0,
    fast: bool | None = None,
) -> Relaxation:
    """Fits the ensemble mean of `quantity` on level `y` through time: τ_ap, or τ_s for purity.

    Args:
        result, y, quantity: What to fit. `quantity` may name a measure of your own.
        after: The first tick to fit. Times before the first axon can reach `y` are left out.
        fast: Whether to fit the term in exp(−t/T). By default for all but purity, which lacks it.
    """
    values = on_level(result, quantity, y, after)
    values = values.isel(time=values["time"].values > y)
    return _fitted(result, y, quantity, fast, values["time"].values.astype(float), scalars(values))


def autocorrelation(
    result: xr.Dataset,
    y: int,
    quantity: str = "fascicle_size",
    *,
    after: float,
    longest_lag: float | None = None,
    fast: bool | None = None,
) -> Relaxation:
    """Fits the covariance of `quantity` with itself a time t later, for the correlation time τ_c.

    Args:
        result, y, quantity, fast: As for `approach`. The times must be evenly spaced.
        after: The tick from which the run is steady.
        longest_lag: In ticks. By default a tenth of the steady stretch, or up to half a short one.
    """
    values = on_level(result, quantity, y, after)
    step, series = spacing(values, "an autocorrelation"), scalars(values)
    count = series.shape[1]
    last = max(count // _STRETCH_OVER_LAG, min(count // 2, _WANTED_LAGS))
    if longest_lag is not None:
        if not 0 < real("longest_lag", longest_lag, "give ticks") <= step * (count - 1):
            raise ValueError(
                f"longest_lag must be above 0 and at most {step * (count - 1):,} ticks"
            )
        last = int(longest_lag // step)

    def lagged_sums(terms: Floats) -> Floats:
        padded = fft.next_fast_len(2 * count)
        return fft.irfft(np.abs(fft.rfft(terms, padded)) ** 2, padded)[:, : last + 1]

    present = ~np.isnan(series)
    deviations = np.where(present, series - ratio(np.nansum(series), present.sum()), 0)
    covariance = ratio(lagged_sums(deviations), lagged_sums(present.astype(float)).round())
    relaxation = _fitted(result, y, quantity, fast, step * np.arange(last + 1.0), covariance)
    return dataclasses.replace(relaxation, quantity=f"covariance of {quantity}")


def _fitted(
    result: xr.Dataset, y: int, quantity: str, fast: bool | None, times: Floats, series: Floats
) -> Relaxation:
    """`series` is [realization, time]."""
    curves, reason = resampling.resampled_means(series), resampling.too_few(series)
    whole, lifetime = ~np.isnan(curves).any(axis=0), float(result.attrs["lifetime"])
    if whole.sum() < _FEWEST_TIMES:
        reason = reason or f"a fit needs at least {_FEWEST_TIMES} times with axons on the row"
    has_fast = quantity != "purity" if fast is None else fast
    has_fast = has_fast and math.isfinite(common_lifetime(result, "pass fast=False"))
    terms = (undetermined(reason),) * 4
    if not reason:
        terms = _terms(times[whole], curves[:, whole], lifetime, has_fast)
    shown = times, curves[0], resampling.scatter(curves)
    return Relaxation(*terms, *shown, quantity, int(y), lifetime)


def _terms(
    times: Floats, curves: Floats, lifetime: float, has_fast: bool
) -> tuple[Estimate, Estimate, Estimate, Estimate]:
    # Amplitudes are found at the first time, where every term is of order one.
    start, t = times[0], times - times[0]
    fixed = [np.ones_like(t)] + [np.exp(-t / lifetime)] * has_fast
    shortest = max(np.diff(t).min() / 2, _FASTEST_IN_LIFETIMES * lifetime if has_fast else 0)
    if shortest >= t[-1]:
        return (undetermined("the run is too short to tell τ from the lifetime"),) * 4
    trials = np.geomspace(shortest, _SLOWEST_IN_RUNS * t[-1], _TRIALS)
    time, amplitudes = _best_exponential(t, curves, np.column_stack(fixed), trials)

    reason = _why_not(time, amplitudes[:, -1], trials, t[-1], np.abs(curves[0]).max())
    # A curve that settles early has a limit, even if it is too quick for its τ to be seen.
    settled = np.mean(time < t[-1] / _TIMES_TO_SETTLE) >= MOST
    with np.errstate(over="ignore", invalid="ignore"):
        slow = amplitudes[:, -1] * np.exp(start / time)
        fast = amplitudes[:, 1] * np.exp(start / lifetime) if has_fast else 0 * time
    limit = estimate(amplitudes[:, 0], "" if settled else reason)
    return limit, estimate(fast, reason), estimate(slow, reason), estimate(time, reason)


def _best_exponential(
    t: Floats, curves: Floats, fixed: Floats, trials: Floats
) -> tuple[Floats, Floats]:
    """Least squares for each curve: its τ, and the amplitudes of the fixed terms and exp(−t/τ).

    The amplitudes are linear (variable projection), so a scan of τ finds the global optimum with
    no starting guess. Each time weighs as much as the interval that it stands for.
    """
    weight = np.sqrt(np.gradient(t))[:, None]
    basis, triangle = np.linalg.qr(weight * fixed)

    def beyond_fixed(columns: Floats) -> Floats:
        return weight * columns - basis @ (basis.T @ (weight * columns))

    rest, terms = beyond_fixed(curves.T), beyond_fixed(np.exp(-t[:, None] / trials))
    explained = np.nan_to_num(ratio((rest.T @ terms) ** 2, (terms**2).sum(axis=0)))
    best = explained.argmax(axis=1)
    inner = best.clip(1, len(trials) - 2)
    below, peak, above = (explained[np.arange(len(best)), inner + i] for i in (-1, 0, 1))
    shift = np.nan_to_num(ratio(above - below, 2 * (2 * peak - above - below))) * (best == inner)
    time = trials[best] * (trials[1] / trials[0]) ** shift

    decays = np.exp(-t[:, None] / time)
    terms = beyond_fixed(decays)
    slow = ratio((rest * terms).sum(axis=0), (terms**2).sum(axis=0))
    others = np.linalg.solve(triangle, basis.T @ (weight * (curves.T - slow * decays)))
    return time, np.vstack([others, slow]).T


def _why_not(time: Floats, slow: Floats, trials: Floats, span: float, scale: float) -> str:
    """The reason why the draws of τ and of its amplitude fix neither, if there is one."""
    low, high = np.quantile(time[1:], _CENTRAL)
    if np.mean(slow * np.sign(slow[0]) > _ROUNDING * scale) < QUANTILE_95:
        return "no slow term stands out of the noise"
    if time[0] > span or np.mean(time < trials[-1]) < MOST:
        return "τ may be longer than the run"
    if time[0] <= trials[0] or np.mean(time > trials[0]) < MOST:
        return "τ is too short to tell from the lifetime or the recording interval"
    if high > _WIDEST_RANGE * low:
        return "τ varies too much between resamples"
    return ""
