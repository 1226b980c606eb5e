"""Seasons: found where they are, left alone where they are not, and taken out cleanly."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import grey_opening
from scipy.signal import lfilter
from threadpoolctl import threadpool_info, threadpool_limits

from ratiocpd._background.background import fit_background
from ratiocpd._background.condition import moving_mean, moving_median, opening, running_sums
from ratiocpd._background.fitted import Fitted
from ratiocpd._background.periods import Cycle, check_period, parse_period
from ratiocpd._background.seasons.fold import Fold
from ratiocpd._core.clock import Clock
from ratiocpd._core.errors import InputError
from ratiocpd._datasets.steps import family
from ratiocpd._kernels.blas import one_blas_thread

pytestmark = pytest.mark.filterwarnings("error")


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def fit(x, time=None, **options):
    """The background of one channel, and its residual."""
    values, clock = np.c_[x].astype(float), Clock.of(range(len(x)) if time is None else time)
    background = fit_background(values, clock, **options)
    return background, background.residual(values, clock, options.get("changes", ()))[:, 0]


def sine(t, period):
    return np.sin(2 * np.pi * t / period)


def traffic(t):
    """Hourly, with two humps a day and quiet weekends."""
    return np.exp(5 + 0.7 * sine(t, 24) + 0.3 * sine(t + 2, 12)) * np.where(t % 168 < 120, 1, 0.6)


def agreement(a, b):
    return np.corrcoef(a, b)[0, 1]


T = np.arange(2016)
HOURS = pd.date_range("2023-01-02", periods=2016, freq="h")
DAYS = pd.date_range("2021-03-01", periods=1095)


@pytest.mark.parametrize(
    "time",
    [
        range(60),
        np.arange(60) / 10 + 1e6,
        np.arange(60.0)[::-1],
        [f"row {i}" for i in range(60)],
        DAYS[:60].date,
        DAYS[:60].astype(str),
        DAYS[:60].tz_localize("Europe/Paris"),
        DAYS[:60].astype("timestamp[s][pyarrow]"),
        HOURS[:60] - HOURS[0],
        pd.period_range("2000", periods=60, freq="Q"),
        *(pd.date_range("2000", periods=60, freq=f) for f in ("ME", "MS", "YS", "B", "W", "ms")),
    ],
)
def test_even_times_count_from_zero(time):
    assert Clock.of(time).ticks.tolist() == list(range(60))


def test_gaps_and_uneven_times_keep_their_length():
    assert Clock.of(DAYS[[0, 1, 2, 3, 13]]).ticks.tolist() == [0, 1, 2, 3, 13]
    assert Clock.of([0, 2, 4, 5, 7]).ticks.tolist() == [0, 1, 2, 2.5, 3.5]


@pytest.mark.parametrize("freq", ["h", "B", "ME"])
def test_later_times_go_on_the_same_scale(freq):
    time = pd.date_range("2000", periods=90, freq=freq)
    later = Clock.of(time[:40]).at(time[70:])
    assert later.ticks.tolist() == Clock.of(time)[70:].ticks.tolist() == list(range(70, 90))


@pytest.mark.parametrize(
    ("period", "lengths"),
    [
        *((off, []) for off in (False, 0, "0", "none", "Off")),
        *((day, [24]) for day in (24, "24", "24h", "1D", timedelta(1), pd.Timedelta("1D"))),
        (["7D", 38.2], [38.2, 168]),
        ("1Y", [8765.82]),
    ],
)
def test_stated_periods(period, lengths):
    assert [c.length for c in parse_period(period, Clock.of(HOURS))] == pytest.approx(lengths)


@pytest.mark.parametrize("period", [True, 1, -5, np.nan, "", "soon", "5m", [24, "off"], {}])
def test_bad_periods_are_refused_before_there_is_data(period):
    with pytest.raises(InputError, match="Give a number of samples"):
        check_period(period)


def test_a_period_must_suit_the_series():
    with pytest.raises(InputError, match="no dates"):
        parse_period("7D", Clock.of(T))
    with pytest.raises(InputError, match="shorter than two"):
        parse_period("24h", Clock.of(DAYS))
    assert "must be seen twice" in fit(noise(2016), HOURS, period="1Y")[0].note("x")


@pytest.mark.parametrize("width", [1, 5, 49, 1001])
@pytest.mark.parametrize("x", [noise(700), noise(700).round(), noise(700).cumsum(), np.ones(9)])
def test_moving_medians_and_means(x, width):
    assert np.array_equal(moving_median(x, width), pd.Series(x).rolling(width, 1, True).median())
    starts = np.clip(np.arange(len(x)) - width // 2, 0, max(len(x) - width, 0))
    assert moving_mean(x, width) == pytest.approx([x[at : at + width].mean() for at in starts])


@pytest.mark.parametrize("width", [1, 3, 9, 31])
def test_an_opening_is_that_of_scipy(width):
    x = noise(200)
    assert np.array_equal(opening(x, width), grey_opening(x, width)[width - 1 : 201 - width])


@pytest.mark.parametrize("x", [noise(50), noise(60).reshape(20, 3).T.astype(np.float32)])
def test_running_sums_begin_at_zero(x):
    assert np.array_equal(running_sums(x), np.insert(x, 0, 0, -1).cumsum(-1, float))
    assert running_sums(x, is_centred=True)[..., [0, -1]] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("period", [2, 7, 300, 700])
@pytest.mark.parametrize("x", [noise(1500), noise(1500).round(), np.arange(1500.0), np.ones(1500)])
def test_the_median_of_a_phase_is_the_middle_value_nearer_to_zero(x, period):
    phases = (np.sort(x[phase::period]) for phase in range(period))
    middles = [min(p[(len(p) - 1) // 2], p[len(p) // 2], key=abs) for p in phases]
    medians = Fold(Cycle(period), Clock.of(range(1500))).medians(x)
    assert np.array_equal(np.abs(medians), np.abs(middles))


NOISE = noise(2016)
SEASONS = {  # each series has the noise NOISE, and these periods
    "sine": (3 * sine(T, 38.2) + NOISE, [38.2]),
    "fast sine": (9 * sine(T, 5.37) + NOISE, [5.37]),
    "slow sine": (3 * sine(T, 700) + NOISE, [700]),
    "two sines": (3 * sine(T, 17.3) + 2 * sine(T, 101.5) + NOISE, [17.3, 101.5]),
    "office hours": (8 * (T % 96 < 36) + NOISE, [96]),
    "cron job": (30 * (T % 120 == 7) + NOISE, [120]),
    "day and week": (traffic(T) * np.exp(NOISE / 20), [24, 168]),
    "spread alone": (NOISE * np.exp(sine(T, 144)), [144]),
    "level and spread": (5 * sine(T, 48) + NOISE * np.exp(sine(T + 9, 48)), [48]),
    "huge": ((3 * sine(T, 24) + NOISE) * 1e300, [24]),
    "tiny": ((3 * sine(T, 24) + NOISE) * 1e-300, [24]),
    "offset": (3 * sine(T, 24) + NOISE + 1e9, [24]),
}


@pytest.mark.parametrize("name", SEASONS)
def test_only_the_noise_is_left(name):
    x, periods = SEASONS[name]
    background, residual = fit(x)
    assert background.cycles[0] == pytest.approx(periods, rel=0.01)
    assert agreement(residual, NOISE) > 0.93


@pytest.mark.parametrize(
    "rest",
    [
        40 * (T >= 1100),
        T / 20,
        np.cumsum(noise(2016, 1)) / 2,
        500 * ((T > 900) & (T < 930)),
        1e4 * (T % 701 == 5),
    ],
    ids=["step", "trend", "wander", "event", "outliers"],
)
def test_what_is_no_season_stays_in_the_residual(rest):
    background, residual = fit(4 * sine(T, 96) + 4 * (T % 96 < 30) + rest + NOISE)
    assert background.cycles == ((96,),)
    slope, level = np.polyfit(residual, rest + NOISE, 1)
    assert np.std(slope * residual + level - rest - NOISE) < 0.4


@pytest.mark.parametrize("changes", [(), (730,)])
def test_a_step_by_a_factor_is_clean_and_described_in_the_units_of_the_data(changes):
    x = traffic(T) * np.where(T < 730, 1, 1.2) * np.exp(NOISE / 25)
    background, residual = fit(x, HOURS, changes=changes)
    assert background.note("x") == "Allowed for a daily and a weekly cycle, on a log scale."
    assert np.std(residual - np.log(1.2) * (T >= 730) - NOISE / 25) < 0.015
    adjusted = background.adjusted(np.c_[x], Clock.of(HOURS))
    assert adjusted[:672].mean() == pytest.approx(x[:672].mean(), rel=0.01)
    assert adjusted[840:].mean() == pytest.approx(x[840:].mean(), rel=0.01)


def test_a_yearly_holiday_is_background():
    truth = np.log(1.15) * (np.arange(1095) >= 500) + noise(1095) / 30
    usual = np.where(DAYS.day_of_week < 5, 500, 250) / (1 + ((DAYS.month == 12) & (DAYS.day >= 24)))
    background, residual = fit(usual * np.exp(truth), DAYS)
    assert "a weekly and a yearly cycle" in background.note("x")
    assert np.ptp(residual - truth) < 0.12


def test_a_day_follows_the_wall_clock():
    time = pd.date_range("2024-02-15", periods=2016, freq="h", tz="Europe/Berlin")
    _, residual = fit(20 * ((time.hour >= 9) & (time.hour < 17)) + NOISE, time)
    assert agreement(residual, NOISE) > 0.97


def test_a_year_at_uneven_dates():
    days = np.cumsum(np.random.default_rng(0).integers(8, 50, 200))
    truth = noise(200) - 3 * (np.arange(200) >= 120)
    background, residual = fit(6 * sine(days, 365.25) + truth, days.astype("M8[D]"))
    assert background.note("x") == "Allowed for a yearly cycle."
    assert agreement(residual, truth) > 0.97


def test_nights_without_noise_look_like_the_days():
    x = np.maximum(sine(T - 0.5, 96), 0) * np.exp(NOISE / 10)
    background, residual = fit(x)
    night, day = residual[x == 0], residual[x > 0]
    assert (night.std(), day.std()) == pytest.approx((0.1, 0.1), rel=0.15)
    assert night.mean() == pytest.approx(day.mean(), abs=0.015)
    assert background.adjusted(np.c_[x], Clock.of(T)).mean() == pytest.approx(x.mean(), rel=0.02)


def test_a_step_by_night_shows_at_dawn():
    x = np.maximum(sine(T - 0.5, 96), 0) * np.exp(NOISE / 10) * np.where(T < 730, 1, 2)
    _, residual = fit(x, changes=[730])
    assert residual[720:768].mean() == pytest.approx(residual[:720].mean(), abs=0.1)
    assert residual[769:].mean() - residual[:720].mean() == pytest.approx(np.log(2), abs=0.03)


def test_a_step_leaves_no_trace_in_three_slow_cycles():
    truth = noise(1095) + 3 * (T[:1095] >= 600)
    background, residual = fit(10 * sine(T[:1095], 365.25) + truth)
    assert background.cycles[0] == pytest.approx([365.25], abs=2)
    assert agreement(residual, truth) > 0.99


def test_counts_have_one_spread_at_every_hour():
    rate = np.exp(2.5 * sine(T, 24))
    _, residual = fit(np.random.default_rng(0).poisson(rate))
    assert residual[rate < 0.2].std() == pytest.approx(residual[rate > 5].std(), rel=0.3)


@pytest.mark.parametrize("time", [T, HOURS])
def test_two_cycles_foretell_the_next(time):
    x, clock = np.c_[traffic(T) * np.exp(NOISE / 20)], Clock.of(time[:340])
    background = fit_background(x[:340], clock)
    past, future = np.split(background.residual(x, clock.at(time))[:, 0], [340])
    assert agreement(future, NOISE[340:]) > 0.8
    assert future.std() == pytest.approx(past.std(), rel=0.15)
    assert np.array_equal(
        background.residual(x[500:507], clock.at(time[500:507])).T[0], future[160:167]
    )


NOISES = {
    "white": lambda e: e,
    "AR(1)": lambda e: lfilter([1], [1, -0.9], e),
    "AR(2)": lambda e: lfilter([1], [1, -0.6, 0.5], e),
    "random walk": np.cumsum,
    "heavy tails": lambda e: e / np.roll(e, 500),
    "rare events": lambda e: e > 1.7,
    "steps": lambda e: e + 5 * np.repeat(e[:4], [130, 410, 90, 465]),
}


@pytest.mark.parametrize("time", [None, DAYS], ids=["undated", "dated"])
@pytest.mark.parametrize("name", NOISES)
def test_noise_seldom_has_a_season(name, time):
    assert sum(bool(fit(NOISES[name](noise(1095, seed)), time)[0]) for seed in range(30)) <= 2


@pytest.mark.parametrize(
    "x",
    [
        np.ones(100),
        np.arange(100) * 0.1,
        np.arange(100) > 40,
        np.tile(np.repeat([0, 8], 100), 5) + noise(1000),
        np.tile(np.repeat([1, 3], 200), 5) * noise(2000),
        np.arange(60_000) // 2000 % 2 + noise(60_000),
        NOISE - 10 * (np.abs(T % 500 - 250) < 6),
        np.sin(np.cumsum(np.where(T < 1200, 0.3, 0.5))) + NOISE / 4,
        sine(T, 50) * np.where(T < 1000, 1, 2) + NOISE / 10,
        sine(T, 50) + np.where(T < 1000, 0.3, -0.3) * sine(T, 25) + NOISE / 10,
        np.sin(np.cumsum(0.3 + noise(2016, 1) / 10)) + NOISE / 10,
    ],
)
def test_changes_and_unsteady_cycles_come_back_unchanged(x):
    background, residual = fit(x)
    assert not background
    assert background.note("x") == ""
    assert np.array_equal(residual, x)


def draws(is_right):
    """In how many of 20 seeded draws."""
    return sum(bool(is_right(np.random.default_rng(seed))) for seed in range(20))


def searched(x, time=None):
    """The residual as the search gets it."""
    values, clock = np.c_[x], Clock.of(range(len(x)) if time is None else time)
    background = fit_background(values, clock)
    rows = background.informative_rows(values, clock)
    return Fitted(values[rows], clock[rows], background).residual[:, 0]


def is_white(e, block):
    """Whether the means of blocks vary about as much as the moves between samples foretell."""
    means = e[: len(e) // block * block].reshape(-1, block).mean(axis=1)
    return means.var() * block < np.diff(e).var()


@pytest.mark.parametrize("hours", [3, 8, 72])
def test_noise_at_uneven_dates_has_no_season(hours):
    def has_season(rng):
        seconds = np.cumsum(1 + rng.exponential(3600 * hours, 300).astype(int))
        return fit(rng.normal(size=300), seconds.astype("M8[s]"))[0]

    assert draws(has_season) <= 1


def test_states_that_recur_at_uneven_lengths_are_no_season():
    def has_season(rng):
        states = np.repeat([0, 1, 0, 2, 1, 0, 2], rng.integers(130, 340, 7))
        return fit(rng.normal(4 * (states == 1), 1 + 3 * (states == 2)))[0]

    assert draws(has_season) <= 1


@pytest.mark.parametrize("name", ["on-and-off", "one-way", "49x5-20-on-off"])
def test_steps_at_roughly_even_spacing_are_no_season(name):
    assert sum(bool(fit(family(name, seed).values)[0]) for seed in range(60)) <= 1


def cloudy(rng, later=1.0, night=0.0):
    """Forty days of solar power, of which the last twenty are `later` times as high."""
    heights = rng.uniform(0.4, 1, 40) * np.repeat([1, later], 20)
    sun = np.outer(heights, sine(T[:96] - 23.5, 96).clip(0)).ravel()
    return sun * rng.normal(1, 0.05, len(sun)) + rng.normal(0, night, len(sun))


@pytest.mark.parametrize("time", [None, pd.date_range("2025-03", periods=3840, freq="15min")])
@pytest.mark.parametrize("night", [0, 0.01])
def test_heights_that_are_drawn_afresh_leave_steady_noise(night, time):
    assert draws(lambda rng: is_white(searched(cloudy(rng, night=night), time), 48)) >= 18


def test_a_lasting_change_stands_out_among_random_heights():
    def stands_out(rng):
        before, after = np.array_split(e := searched(cloudy(rng, later=0.5)), 2)
        return before.mean() - after.mean() > 5 * 2 * e.std() / np.sqrt(len(e))

    assert draws(stands_out) >= 18


@pytest.mark.parametrize("event", ["spike", "pinned"])
def test_an_event_leaves_the_rest_of_a_cycle_flat(event):
    def is_flat(rng):
        curve = 45 + 18 * sine(T[:1152] + rng.integers(288), 288)
        x = curve * rng.lognormal(0, 0.1, 1152)
        x[1000:] = 100 if event == "pinned" else x[1000:] * np.where(T[:152] < 3, 20, 1)
        e = searched(x, pd.date_range("2025-03", periods=1152, freq="5min"))[:1000]
        is_high = curve[:1000] > 45
        return is_white(e, 50) and 0.8 < e[is_high].std() / e[~is_high].std() < 1.25

    assert draws(is_flat) >= 18


def test_small_steps_under_a_year_stay_whole():
    def are_whole(rng):
        truth = rng.normal(size=480) + np.repeat(rng.choice([-1, 1], 6).cumsum(), 80)
        x = 10 + 8 * sine(T[:480], 12) + truth
        return agreement(searched(x, pd.date_range("1961", periods=480, freq="MS")), truth) > 0.98

    assert draws(are_whole) >= 18


def test_five_dips_are_no_season():
    def has_season(rng):
        dips = np.clip(4.5 - np.abs((T[:480] + rng.integers(108)) % 108 - 40), 0, 1.5)
        return fit(rng.normal(1 - dips / 230, 4e-5))[0]

    assert draws(has_season) <= 1


@pytest.mark.parametrize(
    ("wave", "pulse"),
    [
        (-9 * (T % 100 < 8), ("dip", 0.08)),
        (30 * (T % 50 == 7), ("spike", 0.02)),
        (8 * (T % 96 < 36), None),
        (3 * sine(T, 48), None),
        (5 * sine(T, 48) + 20 * (T % 48 == 7), None),
    ],
)
def test_a_season_knows_if_it_is_a_brief_pulse(wave, pulse):
    assert fit(wave + NOISE)[0].seasons[0].pulse == pulse


@pytest.mark.parametrize("period", [5.3, 30_000])
def test_a_faint_cycle_is_found_in_a_long_series(period):
    x = noise(140_000) + 0.2 * sine(np.arange(140_000), period)
    assert fit(x)[0].cycles[0] == pytest.approx([period], rel=0.02)


def test_a_stated_period_is_obeyed():
    x = np.tile(np.repeat([0, 8], 100), 5) + noise(1000)
    assert agreement(fit(x, period=200)[1], noise(1000)) > 0.9
    assert not fit(SEASONS["sine"][0], period=False)[0]


@pytest.mark.parametrize("x", [np.sin(T / 7), T % 24, T % 24 < 8, 5.0 * (T % 7 < 5)])
def test_a_noiseless_cycle_leaves_no_pattern(x):
    background, residual = fit(x)
    lag = round(background.cycles[0][0])
    assert np.ptp(residual) == 0 or abs(agreement(residual[lag:], residual[:-lag])) < 0.15


def test_the_note_names_the_channels_and_a_refit_keeps_the_periods():
    values, clock = np.c_[SEASONS["sine"][0], NOISE], Clock.of(T)
    background = fit_background(values, clock)
    assert background.note("ab") == "In 'a', allowed for a cycle of 38.2 samples."
    assert fit_background(values, clock, None, [900], like=background).cycles == background.cycles
    expected = background.seasonal(clock)
    assert np.abs(expected[:, 0] - 3 * sine(T, 38.2)).max() < 0.5
    assert np.isnan(expected[:, 1]).all()


@pytest.mark.parametrize("seed", range(60))
def test_any_series_has_a_finite_residual(seed):
    rng = np.random.default_rng(seed)
    n, period = int(2 ** rng.uniform(4, 10)), rng.choice([2, 3, 7, 7.5, 24, 50])
    t = np.cumsum(rng.choice([1, 1, 1, 2, 400][: rng.integers(3, 6)], n))
    wave = sine(t + 0.3, period) + rng.choice([0, 0.1, 1]) * rng.normal(size=n)
    x = [wave, np.exp(9 * wave), wave > 0, np.maximum(wave, 0), np.rint(wave)][rng.integers(5)]
    time = t.astype("M8[h]") if rng.integers(2) else t
    options = {"period": rng.choice([None, period]), "changes": rng.integers(1, n, rng.integers(4))}
    background, residual = fit(x * 10.0 ** rng.choice([0, -200, 200]), time, **options)
    assert np.isfinite(residual).all()
    assert np.isfinite(background.adjusted(np.c_[x], Clock.of(time))).all()


def test_blas_gets_its_threads_back_when_the_last_caller_leaves():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):
        before = threads()
        with one_blas_thread:
            with one_blas_thread:
                pass
            assert min(threads(), default=1) == 1
        assert threads() == before
