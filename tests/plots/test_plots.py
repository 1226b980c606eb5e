"""Plots as files, in a notebook and in a real browser."""

import pickle
import re
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from browser import CHROMIUM, browser
from matplotlib import rcParams
from matplotlib.figure import Figure

import ratiocpd
from ratiocpd import Change, Changes, detect
from ratiocpd._detection.picture import chart_of_groups
from ratiocpd._inputs.convert import as_series
from ratiocpd._plots import page, save_chart
from ratiocpd._plots.figure import draw

MARKUP = r"</script><img src=x onerror=alert(1)> $\bad{$"


@pytest.fixture(scope="module")
def changes():
    x = np.random.default_rng(0).normal(size=(400, 2))
    x[250:, 0] += 6
    return ratiocpd.detect(pd.DataFrame(x, pd.date_range("2024", periods=400), [MARKUP, "b"]))


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_extension_chooses_the_format(changes, tmp_path, name, start):
    changes.plot(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_figure_shows_the_date_and_keeps_names_as_text(changes, tmp_path):
    figure = changes.plot(tmp_path / "a.svg")
    assert len(figure.axes) == 3
    assert "2024-09-07" in [text.get_text() for axes in figure.axes for text in axes.texts]
    assert not [node for node in ET.parse(tmp_path / "a.svg").iter() if "img" in node.tag]


def test_a_notebook_gets_a_table_of_text(changes):
    table = changes._repr_html_()
    assert "2024-09-07" in table
    assert "&lt;img" in table
    assert "<img" not in table


def lines_of(found, name):
    return next(panel for panel in found._chart().panels if panel.label == name).lines


def level_at(lines, rows):
    known = np.isfinite(lines.level.values)
    return np.interp(rows, lines.level.rows[known], lines.level.values[known])


def test_the_background_follows_a_multiplied_season_through_missing_rows():
    rng, t = np.random.default_rng(0), np.arange(960)
    cycle, level = 1 + 0.7 * np.sin(t * np.pi / 12), np.where(t < 600, 500, 650)
    columns = {"flat": 1.0, "orders": level * cycle * rng.lognormal(0, 0.05, 960)}
    columns["patchy"] = np.where(t < 350, np.nan, 20 + 5 * cycle + rng.normal(0, 0.3, 960))
    frame = pd.DataFrame(columns, pd.date_range("2024", periods=960, freq="h"))
    frame.iloc[100:110] = np.nan
    found = pickle.loads(pickle.dumps(ratiocpd.detect(frame)))
    assert "log scale" in " ".join(found.notes)
    lines, known = lines_of(found, "orders"), frame.orders.notna().to_numpy()
    assert level_at(lines, [0, 590, 610, 959]) == pytest.approx([500, 500, 650, 650], rel=0.02)
    assert lines.background.values[known] == pytest.approx((level * cycle)[known], rel=0.06)
    assert np.isnan(lines.background.values[~known]).all()
    assert np.nanstd(lines.adjusted.values / level) < 0.06
    patchy = lines_of(found, "patchy").background.values
    assert patchy[350:] == pytest.approx(20 + 5 * cycle[350:], abs=0.4)


def test_the_background_rests_where_the_channel_does():
    rng, t = np.random.default_rng(0), np.arange(720)
    sun = np.maximum(5 * np.sin(t * np.pi / 12 + 0.1), 0)
    lines = ratiocpd.detect(sun * rng.normal(1, 0.04, 720))._chart().panels[0].lines
    assert lines.background.values == pytest.approx(sun, abs=0.2)
    assert level_at(lines, 300) == pytest.approx(sun.mean(), rel=0.03)


def test_the_background_has_no_season_in_an_outage():
    x = 50 + 10 * np.sin(np.arange(600) * np.pi / 12) + np.random.default_rng(0).normal(size=600)
    x[300:340] = 0
    background = ratiocpd.detect(x)._chart().panels[0].lines.background.values
    assert not background[300:340].any()
    assert np.ptp(background[:24]) == pytest.approx(20, abs=1.5)


def given(x, *changes):
    """A result with changes at these positions and channels, each surer than the one before."""
    found = [
        Change(at, at, 10.0 ** -(3 + i), (at, at), (channel,), "level", "level rose")
        for i, (at, channel) in enumerate(changes)
    ]
    return Changes(found, as_series(x), [], 0.05)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_a_level_slopes_in_time_and_ignores_outliers(unit):
    rng, days = np.random.default_rng(0), np.cumsum(np.r_[[5] * 100, [1] * 300])
    truth = np.where(np.arange(400) < 250, days / 20, 10)
    x = truth + rng.normal(size=400) + 500 * (np.arange(400) % 70 == 35)
    series = pd.Series(x * unit, pd.to_datetime(days, unit="D"), name="x")
    level = level_at(lines_of(detect(series), "x"), np.arange(400)) / unit
    assert level == pytest.approx(truth, abs=0.5)


def test_the_level_of_a_text_channel_is_each_segments_share():
    frame = pd.DataFrame({"kind": list("aaab" * 25 + "ab" * 50)})
    lines = lines_of(given(frame, (100, "kind")), "share of 'b' in kind")
    assert list(level_at(lines, [0, 99, 100, 199])) == [0.25, 0.25, 0.5, 0.5]


def test_a_step_beside_a_spike_gets_a_logarithmic_axis():
    x = np.repeat([40.0, 3000, 40, 55], 50) * np.random.default_rng(0).lognormal(0, 0.1, 200)
    assert draw(given(x, (50, 0), (100, 0), (150, 0))._chart()).axes[0].get_yscale() == "log"
    assert draw(given(x[100:], (50, 0))._chart()).axes[0].get_yscale() == "linear"


def wide(count):
    """Forty channels, of which the last `count` step up from 0 to 9, one after another."""
    names, at = [f"c{i}" for i in range(40)], 20 + 10 * np.arange(count)
    x = np.random.default_rng(0).normal(0, 0.1, size=(300, 40))
    x[:, -count:] += 9 * (np.arange(300)[:, None] >= at)
    return given(pd.DataFrame(x, columns=names), *zip(at.tolist(), names[-count:], strict=True))


def words_in(figure):
    labels = [text for axes in figure.axes for text in (axes.get_ylabel(), axes.get_title("left"))]
    return {*labels, *(text.get_text() for axes in figure.axes for text in axes.texts)}


@pytest.mark.parametrize("count", [8, 25])
def test_the_figure_shows_every_changes_channel(count):
    found = wide(count)
    assert {change.channels[0] for change in found} <= words_in(draw(found._chart()))


@pytest.fixture(scope="module")
def groups():
    """The n-th group has the level n and, if n is odd, a change at row 20 + n."""
    names = [f"host {n}" for n in range(27)] + ["Zürich 東京", "a\0b", MARKUP + "<!--<script>"]
    named = {}
    for n, name in enumerate(names):
        x = n + np.random.default_rng(n).normal(0, 0.01, 100)
        named[name] = given(x, *[(20 + n, 0)] * (n % 2))._pieces()
    return chart_of_groups(named, {"<img src=y>": "It is too short."}, "fleet")


def test_the_figure_of_groups_shows_each_that_changed(groups):
    words = words_in(draw(groups))
    assert {f"host {n}" for n in range(1, 27, 2)} <= words
    assert "host 2" not in words
    assert groups.summary == "15 changes in 15 of 30 groups; 1 more could not be searched"


def text_of(tab, selector):
    return tab.value(f"document.querySelector('{selector}').textContent")


def readout(tab):
    """What the page says of a point a quarter of the way across the plot."""
    tab.value("document.getElementById('plot').scrollIntoView()")
    box = "document.getElementById('plot').getBoundingClientRect()"
    tab.mouse("Moved", tab.value(f"{box}.x + {box}.width / 4"), tab.value(f"{box}.y + 60"))
    return text_of(tab, "#readout")


def pointed_position(tab):
    return int(readout(tab).split()[1])


def test_the_page_zooms_and_needs_nothing_else(changes, tab, tmp_path):
    changes.plot(tmp_path / "a.html")
    tab.open(tmp_path / "a.html")
    before = pointed_position(tab)
    tab.drag(950, 1050, 250)
    assert before < 120 < 280 < pointed_position(tab)
    tab.value("document.getElementById('reset').click()")
    assert pointed_position(tab) == before
    assert tab.value("document.images.length") == 0
    assert "<img src=x" in tab.value("document.querySelector('tbody').textContent")
    assert tab.problems() == []


def test_the_page_of_a_million_points_is_light_and_zooms_to_a_change(tab, tmp_path):
    x = np.random.default_rng(0).normal(size=1_000_000) + 3 * (np.arange(1_000_000) >= 700_000)
    change = Change(700_000, 700_000, 1e-9, (699_999, 700_001), (0,), "level", "level rose")
    Changes([change], as_series(x), [], 0.05).plot(tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 2e6
    tab.open(tmp_path / "a.html")
    tab.click("tbody tr")
    assert pointed_position(tab) == pytest.approx(700_000, abs=100)
    assert tab.problems() == []


def test_a_click_on_a_change_or_a_channel_shows_that_channel(tab, tmp_path):
    save_chart(wide(12)._chart(), tmp_path / "a.html")
    tab.open(tmp_path / "a.html")
    assert text_of(tab, "#channels span") == "c39"
    assert "c28 " not in readout(tab)
    tab.click("tbody tr")
    assert "c28 " in readout(tab)
    assert "c39 " not in readout(tab)
    tab.click("#channels input")
    tab.press(*"c10", "Enter")
    assert "c10 " in readout(tab)
    assert tab.problems() == []


def test_groups_are_picked_by_keyboard_on_a_phone(groups, tab, tmp_path):
    save_chart(groups, tmp_path / "a.html")
    tab.resize(360, 700)
    tab.open(tmp_path / "a.html")
    tab.press("Tab", "Tab", "ArrowDown")
    assert text_of(tab, "#group") == "host 3: 1 change in 100 rows"
    assert float(re.search(r"\(level (.*?)\)", readout(tab))[1]) == pytest.approx(3, abs=0.05)
    assert text_of(tab, ".details:not([hidden]) td") == "23"
    tab.click("#groups input")
    tab.press(*"zuri", "Enter")
    assert text_of(tab, "#group").startswith("Zürich 東京")
    assert MARKUP in text_of(tab, "#groups .choices")
    assert text_of(tab, "details li") == "<img src=y>: It is too short."
    assert tab.value("document.images.length") == 0
    assert tab.value("document.documentElement.scrollWidth") == 360
    assert tab.problems() == []
    tab.resize(1200, 800)


def test_a_page_says_what_it_left_out(groups, monkeypatch):
    monkeypatch.setattr(page, "_MOST_TRACKS", 20)
    monkeypatch.setattr(page, "_MOST_VALUES", 1600)
    text = page.page(groups)
    assert "leaves out the 10 groups" in text
    assert "only the extremes" in text
    assert all(f'"host {n}"' in text for n in range(1, 27, 2))


@pytest.mark.parametrize("count", [1, 2, 4])
def test_drawing_on_the_users_axes(changes, count):
    figure, style = Figure(), dict(rcParams)
    own = figure.subfigures(2)[0].subplots(count)
    assert draw(changes._chart(), ax=own) is figure
    names = [axes.get_ylabel()[:8] for axes in figure.axes]
    assert names == [MARKUP[:8], "b", "evidence", ""][:count]
    assert not (figure.legends or figure.texts) and dict(rcParams) == style
    figure.draw_without_rendering()  # A name is no formula.
    with pytest.raises(ratiocpd.InputError, match="ax must be"):
        draw(changes._chart(), ax=figure)
