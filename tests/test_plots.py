"""Plots as files, in a notebook and in a real browser."""

import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from browser import CHROMIUM, browser

import ratiocpd
from ratiocpd import Change, Changes
from ratiocpd._inputs import as_series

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
    page = changes._repr_html_()
    assert "2024-09-07" in page
    assert "&lt;img" in page
    assert "<img" not in page


def pointed_position(tab):
    tab.mouse("Moved", 550, 250)
    return int(tab.value("document.getElementById('readout').textContent").split()[1])


def test_the_page_zooms_and_needs_nothing_else(changes, tab, tmp_path):
    changes.plot(tmp_path / "a.html")
    tab.open(tmp_path / "a.html")
    before = pointed_position(tab)
    tab.drag(900, 1000, 250)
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
    tab.value("document.querySelector('tbody tr').click()")
    assert pointed_position(tab) == pytest.approx(700_000, abs=100)
    assert tab.problems() == []
