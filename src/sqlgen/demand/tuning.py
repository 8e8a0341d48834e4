"""The demand engine's tuning constants. `benchmarks/ablation.py` shows what each rule is worth.

A series is measured in its usual sale, so that none of these depends on its unit.
"""

from typing import NamedTuple


class Pace(NamedTuple):
    """Spans of time, in periods."""

    year: int
    # No shorter time without demand ends a series.
    silence: int
    # A departure that lasts no longer is an outlier, and not a new level.
    blip: int
    # The back-tests start multiples of `stride` ago, and each forecasts `test` periods.
    stride: int
    test: int

    @property
    def memory(self) -> int:
        """A year, but no more periods than one of days has."""
        return min(max(self.year, MEMORY), 364)

    @property
    def steady(self) -> int:
        """Only hours and days are many enough to show that errors are independent."""
        return STEADY * (self.stride >= 7)

    @property
    def power(self) -> float:
        """Back-tests that span more periods tell the candidates apart more surely."""
        return float(round(WEIGHT_POWER * self.stride ** (1 / 3), 1))


PACES = {
    "hour": Pace(8736, 336, 24, 24, 48),
    "day": Pace(364, 28, 3, 7, 14),
    "week": Pace(52, 4, 2, 1, 13),
    "four_weeks": Pace(13, 3, 2, 1, 2),
    "month": Pace(12, 3, 2, 2, 4),
    "quarter": Pace(4, 2, 2, 1, 4),
    "year": Pace(1, 2, 2, 1, 1),
}


class Reach(NamedTuple):
    """The days before and after a holiday that may have effects of their own. Months cannot tell
    days apart, so there one effect is spread evenly over the `run_up`."""

    before: int
    after: int
    run_up: int


# By how a holiday moves. The time of year already holds the weeks around one that hardly does.
# Easter and Lunar New Year swing by a month, and Ramadan goes round the year.
REACHES = {
    "fixed": Reach(2, 2, 0),
    "weekday": Reach(6, 6, 0),
    "lunisolar": Reach(35, 21, 14),
    "lunar": Reach(35, 21, 30),
}

# Exposure ----------------------------------------------------------------------------------------

# A series whose sales typically lie more periods apart is summed into four weeks, which keeps a
# large catalog of slow movers small. One that sells on one day of each week is not.
SLOW_GAP = 8.1
# A series has stopped when its silence is this many of its mean gaps, and of its longest pause.
MISSED_SALES, LONGEST_PAUSES = 5, 1.5
# A share of a period's hours is only roughly that share of its demand, so a period weighs its
# exposure to this power.
PART_POWER = 6
# A series with sales on more dates of each period shows which days it sells on.
SEVERAL_DATES = 3
# A fiscal period is of the first grain whose days here exceed its mean length, or else a quarter.
FISCAL_DAYS = {"week": 10, "four_weeks": 29, "month": 45}
# Evidence counts as proof where chance would give it once in exp(PROOF) times.
PROOF = 7
# Shares of a level that lies this far above a series act on it as differences do.
LIFT = 100

# Lives -------------------------------------------------------------------------------------------

# A longer chain of successors counts as a loop.
LONGEST_CHAIN = 50
# The item that a new one is like counts for this many of its sales, against the new one's own.
PRIOR_SALES = 2
# The standard deviation of a new item's level, as a share of it: with `like`, and without.
NOVELTY = (0.3, 0.8)

# Effects -----------------------------------------------------------------------------------------

# Each cycle weighs this much of the next.
CYCLE_FADE = 0.8
# A week counts for the dates near it: broadly up to 1.5 weeks away, and sharply by this power.
BROAD_WEEKS, SHARP_POWER = 1.5, 3
# An effect, or an error, stands out from noise if its square is this many variances. An effect
# speaks for its term's other keys with at most MOST.
STANDS_OUT, MOST = 15, 50
# Errors run in streaks, so an estimate's variance is this many times what it seems.
DOUBT = 2
# A pattern shows once the cube of its repeats passes this: without zeros, and more with only zeros.
LUCK = (20, 200)
# Among zeros, a peak's variance grows by this share of its effect.
SKEW = 0.3
# Where a series follows its pool, a noisy departure that a few cycles agree on is more often a
# fluke than its variance says. That grows by about this many standard deviations, over the cycles.
FLUKES = 45
# A day of the month has an effect only once it has come round this often.
PAYDAYS = 4
# A term looks back this many cycles.
CYCLES = 30
# Series' slopes are taken to differ by this variance at least, so that none can outvote its pool.
DIFFERENCE = 1
# A series follows its pool until this much evidence of its own says otherwise.
LOYALTY = 8
# A key that never had demand gets none, if its factor would be below this.
CLOSED = 0.5
# An effect is worth a note, or a row for a day far from its holiday, from this share of demand.
NOTABLE = 0.05
# A curve is straight in this many equal parts of its range. A category has at most LEVELS levels.
CURVE_PARTS, LEVELS = 5, 10
# A series' own elasticity is believed only from this up to 0.
STEEPEST = -10
# A plan is noted if it lifts demand to this many times the most that its driver has.
UNHEARD_OF = 2
# A past value of a driver is a typing error if it lies this many ranges beyond the others.
TYPO_RANGES = 5

# Weights -----------------------------------------------------------------------------------------

# Until outliers are known, sales above this many usual ones count by their logarithm.
LARGE_SALE = 3
# A period loses weight beyond this many typical changes from its neighbours, and with less than
# NO_WEIGHT left it is an outlier.
FAR, NO_WEIGHT = 6.2, 0.1
# A departure is in season if it recurs in two cycles, and in one more of every so many.
RECURS = 8
# In square roots: no smaller share of a level is an outlier or a step.
SMALL_CHANGE = 0.16
# In square roots: the least noise that a series is taken to have.
LEAST_NOISE = 0.003

# Level -------------------------------------------------------------------------------------------

# The two sides of a step lie this many standard deviations apart. A straight line gives 3.5.
SHARPNESS = 5
# Levels look back this many periods, and profiles this many cycles.
MEMORY, PROFILE_CYCLES = 130, 8
# Each candidate weighs a period, or a cycle, by its fade times the weight of the next.
LEVEL_FADES, PROFILE_FADES = (0.05, 0.5, 0.9, 0.99), (0.01, 0.8)
# Each step keeps this much of a recent rate of growth.
DAMPING = 0.93
# Fewer periods than this do not show a trend. A back-test needs half as many.
TREND_PERIODS = 6
# The back-tests' ages in strides. Each test weighs TEST_FADE of the one after it.
TEST_AGES, TEST_FADE = (1, 2, 4, 6, 8, 10, 13, 15, 17, 20), 0.9
# A candidate's loss sums its errors to the first power, and its weight falls with the second.
LOSS_POWER, WEIGHT_POWER = 1.5, 4.6
# Errors that do not run in streaks are this much more evidence.
STEADY = 40
# Profiles start with more weight, as there are fewer of them.
PROFILE_PRIOR = 3
# In a noisy series a short memory is mere luck. A candidate loses weight with this power of the
# noise for each share of an error that it takes in, and a drift counts as DRIFT_HASTE more.
CAUTION, DRIFT_HASTE = 14, 0.05

# Errors ------------------------------------------------------------------------------------------

# Variance grows with the forecast plus this share of the level, since quiet periods vary too.
QUIET = 0.2
# How often an error that is carried on counts, and the candidates' disagreement.
CARRY, DISAGREEMENT = 0.7, 4
# The back-tests chose the weights, so errors to come are this much larger than theirs. The more
# periods are empty, the less that holds for the units that a fill rate or a cost counts.
OPTIMISM = 1.15
# They also chose the drivers' effects, so errors grow by this share of a lift's logarithm.
DRIVER_OPTIMISM = 0.3
# No back-test can vouch for a total within this share of it.
SURPRISE = 0.01
# A total this many standard deviations too high is a mistake, and tells nothing of other items.
WILD = 20
# A pooled quantile counts for at most POOLED, and for half of that when this many errors lie
# beyond it. The rest comes from a gamma distribution with a chance of no demand.
POOLED, HALF_TRUST = 0.75, 6
# The chance that the last periods, which were set aside, are the new level after all.
OTHER_READING = 0.2

# Totals ------------------------------------------------------------------------------------------

# A total's own forecast weighs the square of its parts' loss over its own, up to this ratio.
TOTAL_LEAD = 3
# It moves its parts by this factor at most, so that one wild series cannot spoil the others.
TOTAL_PULL = 1.25
# Overrides of totals that cross are shared in turn, at most this many times.
SHARING_CYCLES = 20

# Exceptions --------------------------------------------------------------------------------------

# The periods that are news. A bias is sought in twice as many, and a stop is old after thrice.
RECENT = {"hour": 48, "day": 14, "week": 4, "month": 3, "quarter": 2, "year": 1, "index": 3}
# A silence is judged by the pauses in this many times those periods, which is a year of days. It
# is a stop if it follows no more than one sale in RARE_PAUSE.
PAUSES_SEEN, RARE_PAUSE = 26, 100
# In standard deviations: an error that is unusual, errors that add up to a bias, and the most that
# one period counts towards that.
UNUSUAL, BIASED, BIAS_SHARE = 3, 2.4, 2
# No standard deviation counts as less than this share of the forecast.
LEAST_DEVIATION = 0.02
# A forecast has moved much if it changed by this share, and by a standard deviation.
MOVED = 0.2
# An exception is unchanged until it has grown by this factor, and then ranks as this share of it.
GROWN, STALE = 1.5, 0.2
# Stock beyond the order point is in excess if it would last more days than this.
EXCESS_DAYS = 183
