"""Learning, for each line and horizon, how to weigh two clues and how wide a margin to leave.

    estimate = baseline + a·first clue + b·second clue        (all as levels)
    bound    = estimate − z·spread

a and b are a ridge regression on past outcomes. The spread is the root mean square of past
errors. z is the normal distribution's value, raised where the errors lean to the low side
(Cornish and Fisher's expansion). It is then steered by the misses themselves (adaptive conformal
inference), so that in the long run the confidence holds whatever the errors' distribution is.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dtr_stream.base.arrays import Floats, Rows
from dtr_stream.forecast.horizons import (
    PROBES_H,
    SLOT_COUNT,
    STEPS_H,
    Slots,
    at_all_horizons,
)
from dtr_stream.forecast.learned import KEPT_HOURLY, MAX_ERROR, Learned
from dtr_stream.forecast.pattern import DailyPattern

# Successive hours' forecasts err alike for as long as their horizon, or as a spell of weather.
ERROR_LASTS_H = np.minimum(PROBES_H, 12)

AIM = 0.8  # of the allowed misses: they come in runs, so a month's share scatters about the aim
STEER = 0.04  # how much one miss adds to z; a calm night of them widens the margin by a tenth
STEER_RANGE = (-0.5, 6.0)  # so that a long quiet time cannot use up the margin
RIDGE = 0.25  # the prior weights count as a day of clues that are 10% off
PRIOR_HOURS = 3.0  # the weight of the spread assumed before any error is known
SKEW_PRIOR_HOURS = 24 * ERROR_LASTS_H  # that of no skew, which takes many errors to measure
MAX_SKEW = 2.5  # beyond this the expansion fails, and steering must do the rest
SPREAD_GROWTH = 1.25  # assumed from one probe to the next, until the farther has its own errors
TRUSTED_HOURS = np.maximum(48, 14 * ERROR_LASTS_H)  # checked, before a bound is relied on in full
WITHHOLDING_HOURS = 48  # both day and night, yet a new or lost sensor soon shows
PERSISTENCE_H = 8.0  # how long a departure from the usual lasts, until the line has shown its own

# What seems to last for days is chance, so the prior weights are held more firmly there.
_FIRMNESS = RIDGE * (ERROR_LASTS_H + np.maximum(PROBES_H - 24, 0))


class Clues(NamedTuple):
    """Each broadcasts to [line, hour]. The baseline or a clue is NaN where there is no forecast."""

    baseline: Floats
    first: Floats
    second: Floats


class Fit(NamedTuple):
    """Each is [line, probe], or [line, hour] after `at_all_horizons`."""

    first: Floats
    second: Floats
    margin: Floats
    trust: Floats  # from 0, with no forecast checked, to 1

    def at_all_horizons(self, lines: slice) -> "Fit":
        return Fit(*(at_all_horizons(each[lines]) for each in self))

    def estimate(self, clues: Clues) -> Floats:
        return clues.baseline + self.first * clues.first + self.second * clues.second


class Calibration(Learned):
    """Of one method of forecasting."""

    def __init__(self, count: int) -> None:
        shape = count, len(PROBES_H)
        # Fading sums of products of the clues (1, 2) and the outcome less the baseline (y)
        self.products = np.zeros((*shape, 5), dtype=np.float32)  # 11, 12, 22, 1y, 2y
        self.squares = np.zeros(shape, dtype=np.float32)
        self.cubes = np.zeros(shape, dtype=np.float32)
        self.hours = np.zeros(shape, dtype=np.float32)
        self.steer = np.zeros(shape, dtype=np.float32)
        # The clues, estimate and bound of forecasts whose hour has not passed, to about 0.05%
        self.waiting = np.full((count, SLOT_COUNT, 5), np.nan, dtype=np.float16)

    def fit(self, pattern: DailyPattern, confidence: float) -> Fit:
        s11, s12, s22, s1y, s2y = self.products.astype(float).transpose(2, 0, 1)
        s11, s22 = s11 + _FIRMNESS, s22 + _FIRMNESS
        s1y = s1y + _FIRMNESS * np.exp(-PROBES_H / PERSISTENCE_H)  # the second's prior is 0
        determinant = s11 * s22 - s12**2
        # Until it has shown otherwise, no forecast errs by more than the daily pattern alone does.
        spread = self._spread(pattern.spread())
        skew = self.cubes / (self.hours + SKEW_PRIOR_HOURS) / spread**3
        normal = -NormalDist().inv_cdf(AIM * (1 - confidence))
        z = normal + max(normal**2 - 1, 0) / 6 * np.clip(-skew, 0, MAX_SKEW) + self.steer
        return Fit(
            (s1y * s22 - s2y * s12) / determinant,
            (s2y * s11 - s1y * s12) / determinant,
            np.maximum(z, 0.0) * spread,
            np.minimum(np.minimum(self.hours, pattern.hours[:, None]) / TRUSTED_HOURS, 1.0),
        )

    def _spread(self, widest_prior: Floats) -> Floats:
        weight = self.hours.astype(float) + PRIOR_HOURS
        variance: Floats = self.squares / weight
        prior_share, assumed = PRIOR_HOURS / weight, widest_prior**2
        for probe in range(len(PROBES_H)):
            variance[:, probe] += prior_share[:, probe] * assumed
            assumed = np.minimum(SPREAD_GROWTH**2 * variance[:, probe], widest_prior**2)
        return np.sqrt(variance)

    def keep(self, kept: Slots, clues: Clues, fit: Fit) -> None:
        estimate = fit.estimate(clues)
        for field, values in enumerate((*clues, estimate, estimate - fit.margin)):
            values = np.broadcast_to(values, estimate.shape)
            self.waiting[:, kept.slots, field] = values[:, kept.probes]

    def learn(self, due: Slots, outcome: Floats, confidence: float) -> None:
        """`outcome` is the level of each line's hour, NaN where it was not measured."""
        waiting, outcome = self.waiting[:, due.slots].astype(float), outcome[:, None]
        checked = ~np.isnan(outcome - waiting[:, :, -1])
        if not checked.any():
            return
        baseline, first, second, estimate, bound = waiting.transpose(2, 0, 1)
        error = np.where(checked, np.clip(outcome - estimate, -MAX_ERROR, MAX_ERROR), 0.0)
        first, second, change = np.clip((first, second, outcome - baseline), -MAX_ERROR, MAX_ERROR)
        products = first**2, first * second, second**2, first * change, second * change
        surprise = (outcome < bound) - AIM * (1 - confidence)

        at, hours = np.s_[:, due.probes], checked * STEPS_H[due.probes]
        kept = KEPT_HOURLY**hours
        added = np.where(checked[:, :, None], np.stack(products, axis=2), 0.0)
        self.products[at] = kept[:, :, None] * self.products[at] + hours[:, :, None] * added
        self.squares[at] = kept * self.squares[at] + hours * error**2
        self.cubes[at] = kept * self.cubes[at] + hours * error**3
        self.hours[at] = kept * self.hours[at] + hours
        self.steer[at] = np.clip(self.steer[at] + STEER * hours * surprise, *STEER_RANGE)

    def withdraw(self, lines: Rows) -> None:
        """Do not learn from the waiting forecasts of the lines in a mask."""
        self.waiting[lines] = np.nan


class Withholding(Learned):
    """How far below its estimate a line has been rated for not knowing its wind, as a level.

    Errors of the estimate cannot show this, since it is as unsure in hindsight as beforehand.
    """

    def __init__(self, count: int) -> None:
        self.level = np.full(count, np.nan)
        self.hours = np.zeros(count)
        self.daily = np.full((count, 24), np.nan)  # unknown wind costs more in sun than by night

    def by_hour(self) -> Floats:
        """[line, hour of the day]. A few days tell little of one hour, so it only adds."""
        most: Floats = np.fmax(self.daily, self.level[:, None])
        return most

    def learn(self, hour: int, withheld: Floats) -> None:
        known, daily = ~np.isnan(withheld), self.daily[:, hour % 24]
        daily[known] = np.where(np.isnan(daily), withheld, (daily + withheld) / 2)[known]
        self.hours[known] = np.minimum(self.hours[known] + 1, WITHHOLDING_HOURS)
        before = np.nan_to_num(self.level[known])
        self.level[known] = before + (withheld[known] - before) / self.hours[known]


class Scoreboard(Learned):
    """How the published ratings have fared."""

    def __init__(self, count: int) -> None:
        self.waiting_a = np.full((count, SLOT_COUNT), np.nan, dtype=np.float32)
        self.checked = np.zeros(count)
        self.too_high = np.zeros(count)

    def keep(self, kept: Slots, rating_a: Floats) -> None:
        self.waiting_a[:, kept.slots] = rating_a[:, kept.probes]

    def learn(self, due: Slots, outcome_a: Floats) -> None:
        excess_a = self.waiting_a[:, due.slots] - outcome_a[:, None]
        kept, hours = np.where(np.isnan(outcome_a), 1.0, KEPT_HOURLY), STEPS_H[due.probes]
        self.checked = kept * self.checked + (hours * ~np.isnan(excess_a)).sum(axis=1)
        # A rating at the line's cap, which then held, differs from it by rounding alone.
        self.too_high = kept * self.too_high + (hours * (excess_a > 0.01)).sum(axis=1)

    def too_high_percent(self) -> Floats:
        return 100 * self.too_high / np.where(self.checked > 0, self.checked, np.nan)

    def withdraw(self, lines: Rows) -> None:
        self.waiting_a[lines] = np.nan
