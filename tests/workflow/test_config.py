"""From a config and its sheets to a plan, or to an error that names the cause."""

import re
from datetime import date

import archive
import pytest
import runs
import yaml
from runs import ROOT, plan

from ratiocpd import InputError
from ratiocpd._workflow import mirror
from ratiocpd.models._registry import MODELS

HOSTILE = [
    "../up",
    "/root",
    "..",
    "a/b",
    "a b",
    "$(id)",
    "`id`",
    "a;b",
    "-rf",
    "{x}",
    "<b>",
    "a\\b",
]
HOSTILE += ["a\nb", "a'b", "a%b", "x" * 81]
STAR = "star\tkic\tstamps\nA\t11446443\t2009131110544\n"


def read(path):
    return yaml.safe_load((ROOT / path).read_text())


def check_mirror(planned):
    mirror.check_mirror(planned.archives, planned.sources.values())


def with_sheet(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return plan(datasets=["kepler", "iris"], sheets={name: str(tmp_path / name)})


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"stpe": 5}, "'stpe'. Did you mean 'step'?"),
        ({"download": {"timout": 5}}, "download, 'timout'. Did you mean 'timeout'?"),
        ({"datasets": [{"id": "dataset1", "windw": 5}]}, "Did you mean 'window'?"),
        ({"datasets": ["keplr"]}, "Did you mean 'kepler'?"),
        ({"models": ["gdbt"]}, "Unknown model 'gdbt'"),
        ({"models": [{"id": "nn", "params": {"epoch": 1}}]}, "Did you mean 'epochs'?"),
        ({"models": [{"id": "nn", "params": {"epochs": 0}}]}, "epochs must be"),
        (
            {"models": [{"id": "a", "model": "os.system"}]},
            "Cannot build the model os.system. It must",
        ),
        ({"models": [{"id": "a", "model": "sklearn.os.system"}]}, "Cannot build the model"),
        ({"models": [{"id": "nn", "datasets": ["iris"]}]}, "No model is set to run on dataset1"),
        ({"models": ["nn", {"id": "NN", "model": "nn"}]}, "'NN' occurs twice"),
        ({"models": []}, "models"),
        ({"models": [{"id": "a", "model": "absent.py:A"}]}, "absent.py does not exist"),
        ({"models": [{"id": "a", "model": "lightgbn.Model"}]}, "No module named 'lightgbn'"),
        ({"models": [{"id": "rulsif", "metric": "kl"}]}, "is no classifier"),
        ({"models": [{"id": "nn", "sweep": {"epochs": 3}}]}, "needs a list"),
        ({"models": [{"id": "nn", "sweep": {"epoch": [1]}}]}, "Did you mean 'epochs'?"),
        ({"models": [{"id": "nn", "sweep": {"window": [2]}}]}, "2 is less than"),
        ({"models": [{"id": "nn", "sweep": {"window": [9, 10_000]}}]}, "needs 20009 samples"),
        ({"models": [{"id": "nn", "lags": 2, "sweep": {"lags": [1]}}]}, "sets and sweeps `lags`"),
        ({"models": [{"id": "nn", "sweep": {k: [*range(99)] for k in "ab"}}]}, "9,801 comb"),
        ({"models": [{"id": "nn", "sweep": {"epochs": [date.min]}}]}, "Put it in quotes"),
        ({"models": [{"id": "nn", "sweep": {"lags": [1]}}], "detect_model": "nn"}, "nn.lags-1"),
        ({"models": [{"id": "a", "model": "~nobody9/a.py:A"}]}, "does not exist"),
        (
            {
                "models": [{"id": "nn", "lags": 1}],
                "datasets": [{"id": "iris", "sweep": {"lags": [2]}}],
            },
            "iris sweeps `lags`, but nn has its own",
        ),
        ({"datasets": [{"id": "tohoku", "noise_channels": 2}]}, "is not synthetic"),
        ({"datasets": [{"id": "roc", "dataset": "dataset1"}]}, "cannot have the id 'roc'"),
        ({"datasets": [{"id": "a", "file_sheet": "absent.csv"}]}, "absent.csv"),
        ({"seeds": 3}, "A list of seeds"),
        ({"seeds": [1, 1]}, "seeds"),
        ({"step": 0}, "step: 0 is less than"),
        ({"step": 2.5}, "step: 2.5 is not"),
        ({"window": 10_000}, "needs 20009 samples, but dataset1/seed0 has at most 20000"),
        ({"datasets": ["kepler"], "stars": ["TRES2"]}, "Unknown name in stars, 'TRES2'"),
        ({"datasets": ["kepler"], "sheets": {"stars": "absent.tsv"}}, "absent.tsv"),
        ({"datasets": ["iris"], "event": {"time": "2015-13-45T00:00:00"}}, "event: time"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(**config)


@pytest.mark.parametrize("name", [*HOSTILE, "a\n"])
def test_a_hostile_name_in_the_config_is_refused(name):
    for config in (
        {"models": [{"id": name, "model": "gbdt"}]},
        {"datasets": [name]},
        {"event": {"name": name}},
    ):
        with pytest.raises(InputError, match=r"is not allowed|Unknown dataset"):
            plan(**config)


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_name_in_a_sheet_is_refused(name, tmp_path):
    for sheet, text in (
        ("stars", f'star,kic,stamps\n"{name}",1,2009131110544\n'),
        ("stars", f'star,kic,stamps\nA,1,"{name}"\n'),
        ("stations", f'network,station,channel\nIU,"{name}",BHZ\n'),
    ):
        with pytest.raises(InputError, match=r"line \d: \w+: .* is not allowed"):
            with_sheet(tmp_path, sheet, text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STAR, "utf-16"),
        (STAR.replace("\t", ";").replace("\n", "\r\n"), "utf-8-sig"),
        ("\nStamps, KIC, Star, remark\n\n2009131110544, 011446443, A, bright\n", "utf-8"),
    ],
)
def test_a_sheet_is_read_as_a_spreadsheet_saves_it(text, encoding, tmp_path):
    star = with_sheet(tmp_path, "stars", text, encoding).sources["kepler/A"]
    assert (star.kic, star.stamps, len(star.planets)) == (11446443, ["2009131110544"], 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("star\tkic\tstamps\n", "has no rows"),
        ("star\tkic\nA\t1\n", "'stamps' is a required"),
        (STAR + "a\t1\t2009131110544\n", "'a' occurs twice"),
        (STAR + "B\tone\t2009131110544\n", "line 3: kic"),
        ("star,kic,stamps\nA,1,2009131110544,2009131110545\n", "more cells"),
    ],
)
def test_a_faulty_sheet_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        with_sheet(tmp_path, "stars", text)


def test_numbers_from_the_command_line_arrive_as_text():
    models = [{"id": "nn", "params": {"epochs": "3", "standardize": "false"}}]
    task = plan(datasets=[{"id": "dataset1", "step": "7"}], models=models).evaluated[0]
    model = task.model.spec.build()
    assert (task.windows.step, model.epochs, model.standardize) == (7, 3, False)


def test_the_default_run_has_every_model_and_downloads_nothing():
    default = plan()
    assert {task.model_id for task in default.evaluated} == set(MODELS)
    assert len(default.evaluated) == (5 * 3 + 1) * len(MODELS)
    assert not default.downloads


def test_the_full_run_has_the_papers_series_and_windows():
    tasks = plan(**read("config/paper.yaml")).evaluated
    assert {task.model_id for task in tasks} == {*MODELS, "gbdt-xgboost"}
    for dataset, window in (("dataset1", 500), ("kepler", 200), ("iris", 500)):
        own = [task for task in tasks if task.source.dataset == dataset]
        assert len({task.source.id for task in own}) == 10
        assert {task.windows.window for task in own} == {window}


def test_a_mirror_that_lacks_a_star_gives_the_selection_that_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    archive.write_light_curve(tmp_path / "mirror", kic=11446443)
    config = {"datasets": ["kepler"], "mirror": "mirror"}
    with pytest.raises(InputError, match=r"(?s)kepler/Kepler-75: .*'stars=\[TrES-2\]'"):
        check_mirror(plan(**config))
    check_mirror(plan(**config, stars=["TrES-2"]))
    check_mirror(plan(**config | {"mirror": (tmp_path / "mirror").as_uri()}, stars=["TrES-2"]))
    with pytest.raises(InputError, match="mirorr is not a folder"):
        check_mirror(plan(**config | {"mirror": "mirorr"}))
    archive.write_light_curve(tmp_path / "results" / "downloads", kic=10666592)
    check_mirror(plan(**config, stars=["TrES-2", "HAT-P-7"]))  # what is here already


def test_a_star_or_station_of_ones_own_fetches_what_its_sheet_lacks(tmp_path):
    downloads = plan(datasets=["kepler", "iris"], **runs.real_data(tmp_path)).downloads.values()
    kinds = ["light_curve", "ephemerides", "seismogram", "coordinates"]
    assert [download.kind for download in downloads] == kinds


def test_every_setting_has_a_default_a_description_and_a_line_in_the_guide():
    schema = read("workflow/schemas/config.schema.yaml")["properties"]
    assert set(schema) == set(read("config/config.yaml"))
    guide = (ROOT / "config" / "README.md").read_text("utf-8")
    for key, entry in schema.items():
        assert entry["description"]
        assert f"`{key}`" in guide
        assert all(f"`{key}.{inner}`" in guide for inner in entry.get("properties", {}))
        assert all(f"`{inner}`" in guide for inner in entry.get("items", {}).get("properties", {}))


def test_the_conda_environment_has_what_jobs_import_in_the_versions_of_the_lock():
    pins = set(re.findall(r"\S+==\S+", (ROOT / "envs/environment.post-deploy.sh").read_text()))
    assert pins <= set((ROOT / "envs/requirements.lock").read_text().split())
    left_out = {name for name, _ in runs.requirements()} - {pin.split("==")[0] for pin in pins}
    for_planning = {"jsonschema", "PyYAML", "typer"}
    assert {name for name in left_out if "snakemake" not in name} <= for_planning
