"""The `benchmarks` target, on tiny copies of the five repositories and a stand-in for a peer."""

import json
import sysconfig
import venv
from pathlib import Path

import archive
import numpy as np
import pandas as pd
import pytest
import runs
from runs import Run

from ratiocpd import InputError
from ratiocpd._datasets.benchmarks import REPOSITORIES, load_benchmark
from ratiocpd._datasets.cases import Case, save_cases
from ratiocpd._datasets.steps import FAMILIES, family, planted
from ratiocpd._workflow.benchmarks import measures, peers, trials
from ratiocpd._workflow.benchmarks.plan import Benchmarks
from ratiocpd._workflow.benchmarks.records import load_records
from ratiocpd._workflow.benchmarks.summary import best_peers
from ratiocpd._workflow.benchmarks.tools import TOOLS
from ratiocpd._workflow.downloads import Download

STEP = np.random.default_rng(0).normal(size=200) + 9 * (np.arange(200) >= 100)
LINES = "\n".join(map(str, STEP))
SENSORS = "".join(f"t;{x};{x % 1};0.0;{float(i == 100)}\r\n" for i, x in enumerate(STEP))
FILES = {
    ("tssb", "A"): [LINES, "B,10\nA,10,100"],
    ("tcpd", "a"): [
        json.dumps({"series": [{"raw": list(STEP)}]}),
        json.dumps({"a": {"1": [100], "2": []}}),
    ],
    ("utsa", "A"): [LINES, "A,10,50,100\n"],
    ("skab", "valve/1"): ["datetime;x;y;anomaly;changepoint\r\n" + SENSORS],
    ("rtt", "1"): ["epoch;rtt;cp\n" + "".join(f"t;{x};{i == 100:d}\n" for i, x in enumerate(STEP))],
}
# Always 150, but 140 with a strict kernel, and nothing for two channels.
PEER = """
class KernelCPD:
    def __init__(self, kernel, **options): pass
    def fit_predict(self, x, pen):
        (length, _), = [x.shape] * (x.shape[1] == 1)
        return [140 if pen == 50 else 150, length]
Binseg = KernelCPD
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return str(path)


def benchmarks(config=(), **settings):
    return Benchmarks(runs.plan(**dict(config), benchmarks=settings))


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mirror")
    for (collection, name), texts in FILES.items():
        for file, text in zip(REPOSITORIES[collection].files(name), texts, strict=True):
            write(folder / file, text)
    return folder


@pytest.fixture(scope="module")
def built(tmp_path_factory, mirror):
    home = tmp_path_factory.mktemp("my benchmarks")
    venv.create(home / "peers", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home / "peers"}))
    write(packages / "borrowed.pth", sysconfig.get_path("purelib"))
    write(packages / "ruptures.py", PEER)
    write(packages / "ruptures-9.dist-info/METADATA", "Name: ruptures\nVersion: 9.10\n")
    write(home / "mine/=a.csv", LINES)
    write(home / "mine/labels.csv", "file,changes\n=a.csv,103\n")
    rows = "".join(f"{collection},{name}\n" for collection, name in FILES)
    sheets = {
        "benchmarks": write(home / "sheet.csv", f"collection,series\n{rows}"),
        "checksums": write(home / "none.csv", "file,sha256\n"),
    }
    settings = {
        "collections": ["tssb", "skab"],
        "folders": [{"folder": str(home / "mine"), "margin": 3, "tools": ["ratiocpd"]}],
        "tools": ["ratiocpd", "ruptures", "claspy", "nothing"],
        "peers": str(home / "peers"),
        "noises": ["Cauchy"],
        "lengths": [200],
        "draws": 3,
    }
    run = Run(home / "run", {"mirror": str(mirror), "sheets": sheets, "benchmarks": settings})
    run.output = run("benchmarks")
    return run


def table(run, name):
    return pd.read_csv(run.results / f"benchmarks/tables/{name}.tsv", sep="\t", dtype=str)


def test_the_tables_hold_what_each_tool_found(built):
    rows = table(built, "by_series").set_index(["collection", "tool"])
    assert set(rows.xs("ratiocpd", level="tool").f1) == {"1"}
    assert rows.series["mine", "ratiocpd"] == "'=a.csv"
    theirs = rows.loc["tssb", "ruptures"]
    assert float(theirs.covering) == pytest.approx((100 / 140 + 60 / 100) / 2, abs=1e-5)
    assert [theirs.f1, theirs.recall, theirs.false_changes] == ["0.5", "0", "1"]
    assert [theirs.version, theirs.setting] == ["9.10", "rbf strict"]
    assert rows.covering["tssb", "nothing"] == "0.5"
    assert [len(table(built, name)) for name in ("by_collection", "by_setting")] == [7, 15]
    assert table(built, "false_alarms").iloc[0].tolist() == ["Cauchy", "200", "3", "0"]


def test_the_run_names_what_was_left_out_and_refused(built):
    assert "Left out, as they are not installed: claspy." in built.output
    assert "ruptures refused 1 of 1 series of skab" in built.output


def test_a_second_run_has_nothing_to_do_and_the_report_has_it_all(built):
    assert "Nothing to be done" in built("benchmarks")
    built("benchmarks", "--report", built.folder / "report.html")
    page = (built.folder / "report.html").read_text("utf-8")
    names = ["tools.png", "by_series.tsv", "by_collection.tsv", "false_alarms.tsv", "power.tsv"]
    assert all(name in page for name in names)


def totals(tmp_path, truth, answers):
    """`answers` has what each tool and setting finds in two series, or None if it refuses."""
    save_cases([Case(name, STEP[:, None], [truth]) for name in "ab"], tmp_path / "c.npz")
    records = [
        {"collection": "c", "series": name, "tool": tool, "setting": setting, "version": "1"}
        | {"found": found or [], "seconds": 1, "note": "refused" * (found is None)}
        for (tool, setting), both in answers.items()
        for name, found in zip("ab", both, strict=True)
    ]
    rows = measures.by_series(records, [("c", tmp_path / "c.npz", 5)])
    return measures.by_collection(measures.best_settings(rows))


@pytest.mark.parametrize(
    ("truth", "first", "second", "best"),
    [
        ([100], [[100], [10]], [[90], [90]], "second"),  # one setting for the whole collection
        ([100], [[90], [90]], [[90], [90]], "first"),
        ([], [[1], [1]], [[], [100]], "second"),  # fewer alarms, despite the lower covering
        ([], [[100], [100]], [[1], [1]], "second"),
        ([], [None, None], [[], [100]], "second"),
    ],
)
def test_a_tool_is_shown_with_its_best_setting(tmp_path, truth, first, second, best):
    shown = totals(tmp_path, truth, {("claspy", "first"): first, ("claspy", "second"): second})
    assert shown.columns[-1] == "setting"
    assert shown[["setting", "series", "seconds"]].to_numpy().tolist() == [[best, 2, 2]]


@pytest.mark.parametrize(("truth", "best"), [([100], "claspy"), ([], "fastcpd")])
def test_the_best_peer_is_neither_ours_nor_nothing(tmp_path, truth, best):
    answers = {"ratiocpd": [truth] * 2, "nothing": [[], []], "claspy": [[99], [99]]}
    answers["fastcpd"] = [[], [10]]
    shown = totals(tmp_path, truth, {(tool, "default"): both for tool, both in answers.items()})
    assert best_peers(shown).tool.to_dict() == {"c": best}


def test_records_without_a_setting_still_load(tmp_path):
    save_cases([Case("a", STEP[:, None], [[100]])], tmp_path / "c.npz")
    record = {"collection": "c", "series": "a", "tool": "ruptures", "version": "1.1.10"}
    record |= {"found": [100], "seconds": 0.1, "note": ""}
    path = write(tmp_path / "old.json", json.dumps({"format": 1, "records": [record]}))
    rows = measures.by_series(load_records([path]), [("c", tmp_path / "c.npz", 5)])
    shown = measures.by_collection(measures.best_settings(rows))
    assert shown[["covering", "setting"]].to_numpy().tolist() == [[1, ""]]


def test_every_tool_has_settings_and_every_peer_a_pinned_version():
    assert set(trials.SETTINGS | peers.SETTINGS) == set(TOOLS)
    assert list(Benchmarks(runs.plan(in_conda=True)).tools) == list(TOOLS)


def test_steps_do_not_count_as_noise_when_a_peer_gets_scaled_values():
    values = np.column_stack([1000 * STEP, np.arange(200) >= 100, np.ones(200)])
    scaled = peers._by_noise(lambda x: x)(values)
    assert scaled[:100, 0].std() == pytest.approx(1, abs=0.2)
    assert np.isfinite(scaled).all()


def test_each_family_of_steps_is_a_collection():
    collections = benchmarks().collections
    for name in FAMILIES:
        assert collections[f"steps-{name}"].load(3).truth == family(name, 3).truth
    assert [len(collections[f"steps-{name}"].members) for name in ("bends", "fms")] == [40, 20]


def test_steps_are_planted_in_the_recordings_of_several_folders(tmp_path):
    write(tmp_path / "one/a.csv", LINES)
    write(tmp_path / "one/labels.csv", "file,changes\na.csv,9999\n")
    (tmp_path / "two").mkdir()
    np.savez(tmp_path / "two/b.npz", x=STEP)
    entry = {"folder": [str(tmp_path / "one"), str(tmp_path / "two")], "plant": 2}
    folder = benchmarks(collections=[], folders=[entry]).collections["one-two"]
    cases = list(map(folder.load, folder.members))
    assert [case.name for case in cases] == ["a.csv-seed0", "a.csv-seed1", "b-seed0", "b-seed1"]
    expected = planted(Case("b", STEP[:, None], []), 1)
    assert cases[-1].truth == expected.truth
    assert np.array_equal(cases[-1].values, expected.values)

    np.savez(tmp_path / "two/b.npz", x=STEP[:50])
    with pytest.raises(InputError, match=r"b\.npz: It has 50 rows"):
        folder.load(folder.members[-1])
    write(tmp_path / "two/labels.csv", "file\n../one/a.csv\n")
    with pytest.raises(InputError, match="occurs twice"):
        benchmarks(collections=[], folders=[entry]).recipes()


def test_each_repository_gives_its_values_and_labels(mirror):
    cases = [load_benchmark(*key, mirror) for key in FILES]
    assert [case.truth for case in cases] == [[[100]], [[100], []], [[50, 100]], [[100]], [[100]]]
    assert [case.values.shape[1] for case in cases] == [1, 1, 1, 2, 1]
    assert all(np.array_equal(case.values[:, 0], STEP) for case in cases)


def test_a_download_is_retried_and_checked(mirror, tmp_path):
    file = REPOSITORIES["tcpd"].files("a")[0]
    download, target = Download(file, "benchmark", ("tcpd", file)), tmp_path / "a.json"
    with archive.serve(mirror) as server:
        settings = {"github_url": f"{server.mirror}/benchmarks", "wait": 0, "attempts": 3}
        archives = runs.plan(download=settings).archives
        with pytest.raises(InputError, match=r"(?s)checksum.*sheet of benchmarks"):
            archives.fetch(download, "0" * 64, target)
        assert not target.exists()
        server.faults += [503, "cut"]
        archives.fetch(download, None, target)
    assert target.read_bytes() == (mirror / file).read_bytes()


def test_every_shipped_series_is_pinned():
    assert set(benchmarks().downloads) <= set(runs.plan().catalog.checksums)


def test_the_shipped_series_are_those_of_the_prepared_copies(shared):
    for collection in ("utsa", "skab", "rtt"):
        for name in benchmarks().collections[collection].members:
            case = load_benchmark(collection, name, shared / "archive")
            copy = shared / f"benchmarks/real/{collection}/{name.replace('/', '_')}.npz"
            with np.load(copy) as arrays:
                assert case.truth == json.loads(str(arrays["labels"]))
                assert np.allclose(case.values.squeeze(), arrays["x"])


@pytest.mark.parametrize("seconds", [0.01, 1, 1000])
def test_the_shards_hold_each_series_once(seconds):
    plan = benchmarks({"shard_seconds": seconds}, collections=["tssb"], noises=[])
    shares = [share for share in plan.shares.values() if share.stem == "runs/tssb/ratiocpd"]
    assert sorted(i for share in shares for i in range(share.shard, 38, share.shards)) == list(
        range(38)
    )
    assert (len(shares) == 1) == (seconds == 1000)


def test_a_large_jump_is_found_inside_its_interval():
    *_, largest = trials.power("1/f noise", range(2))
    assert [largest[key] for key in ("series", "found", "alone", "in_interval")] == [2] * 4


@pytest.mark.parametrize(
    ("labels", "truth"), [("[[9], [8, 20]]", [[9], [8, 20]]), ([9], [[9]]), ("[]", [[]])]
)
def test_an_array_file_can_hold_its_own_labels(tmp_path, labels, truth):
    np.savez(tmp_path / "a.npz", x=STEP, labels=labels)
    (folder,) = benchmarks(collections=[], folders=str(tmp_path)).collections.values()
    case = folder.load(folder.members[0])
    assert case.truth == truth
    assert np.array_equal(case.values[:, 0], STEP)


@pytest.mark.parametrize("arrays", [{}, {"labels": "[200]"}, {"labels": "[1.5]"}, {"labels": "{"}])
def test_missing_or_wrong_labels_are_refused_by_name(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", x=STEP, **arrays)
    (folder,) = benchmarks(collections=[], folders=str(tmp_path)).collections.values()
    with pytest.raises(InputError, match=r"a\.npz: .*`labels`"):
        folder.load(folder.members[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"collections": ["tsbb"]}, "tssb"),
        ({"tools": ["clasp"]}, "claspy"),
        ({"noises": ["gausian"]}, "Gaussian"),
        ({"folders": ["nowhere"]}, "holds no labelled series"),
        ({"peers": "nowhere"}, "Cannot run"),
        ({"collections": [], "noises": []}, "no series"),
    ],
)
def test_a_wrong_setting_is_refused_before_any_job(settings, message):
    with pytest.raises(InputError, match=message):
        benchmarks(**settings).recipes()
