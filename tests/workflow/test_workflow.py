"""Whole runs on synthetic, Kepler and IRIS data, from a loopback server and from a mirror."""

import hashlib
import json
import re
import shutil
import subprocess
from pathlib import Path

import archive
import pandas as pd
import pytest
import runs
from matplotlib.image import imread
from runs import Run

import ratiocpd
from ratiocpd._datasets import synthetic
from ratiocpd._workflow.store import load_scores

CONFIG = runs.TINY | {"datasets": ["dataset1", "kepler", "iris"], "step": 20}
HOSTILE = "$(touch x) `touch x`; {x} '</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return runs.real_data(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="module")
def server(data):
    with archive.serve(data["mirror"]) as server:
        yield server


@pytest.fixture(scope="module")
def built(tmp_path_factory, data, server):
    """A run from the three services, which refuse the first requests, in a path with spaces."""
    urls = {"mast_url": server.mast, "exoplanet_url": server.tap, "fdsn_url": server.fdsn}
    config = CONFIG | data | {"mirror": None, "download": urls | {"wait": 0}}
    run = Run(tmp_path_factory.mktemp("built") / "my run", config | {"reference": HOSTILE})
    server.faults[:] = [503, "truncated"]
    run.output = run("--printshellcmds")
    return run


def test_the_run_finds_the_changes_and_prints_its_tables(built):
    table = pd.read_csv(built.results / "tables" / "auc.tsv", sep="\t")
    assert list(table.columns) == ["dataset", "model", "mean", "sem", "series", "paper"]
    assert list(table.dataset) == CONFIG["datasets"]
    assert (table["mean"] > 0.7).all()
    assert (table.series == 1).all()
    assert (built.results / "tables" / "summary.txt").read_text("utf-8") in built.output


def test_each_table_comes_in_three_formats_and_each_dataset_has_a_figure(built):
    tables = {f"tables/{n}.{kind}" for n in ("synthetic", "real") for kind in ("tsv", "md", "tex")}
    assert tables <= set(built.files("tables"))
    figures = built.files("figures").values()
    assert {path.stem for path in figures} == {*CONFIG["datasets"], "example", "roc", "delay"}
    assert all(imread(path).std() > 0.02 for path in figures)


def test_scores_are_those_of_the_library(built):
    positions, scores = load_scores(built.results / "scores/dataset1/seed0/trees/seed0.tsv")
    model = ratiocpd.models.GBDT(**runs.CHEAP["params"])
    expected = ratiocpd.score(synthetic.generate("dataset1", 0).values, model, window=100, step=20)
    assert (list(positions), list(scores)) == (list(expected.index), list(expected))


def test_the_manifest_records_settings_versions_and_every_file(built):
    manifest = json.loads((built.results / "manifest.json").read_text())
    assert (manifest["format"], manifest["seeds"]) == (1, [0])
    assert manifest["config"]["reference"] == HOSTILE
    assert (manifest["config"]["step"], manifest["config"]["lags"]) == (20, 10)  # given, default
    assert manifest["code"]["version"] == ratiocpd.__version__
    assert manifest["packages"]["pandas"] == pd.__version__
    assert "n_estimators=3" in manifest["models"]["trees"]
    recorded = {"inputs": ["downloads", "series"], "outputs": ["scores", "tables", "figures"]}
    for key, folders in recorded.items():
        assert manifest[key] == {
            f"results/{name}": hashlib.sha256(content).hexdigest()
            for name, content in built.contents(*folders).items()
        }


def test_the_report_has_captions_and_keeps_settings_as_text(built):
    built("--report", built.folder / "report.html")
    page = (built.folder / "report.html").read_text("utf-8")
    for text in ("kepler.png", "real.tsv", "true-positive rate", "standard error", "2001.06386"):
        assert text in page
    assert all(name in page for name in ("comparison.tsv", "delay.tsv", "delay.png", "cpu.tsv"))
    assert "<img src=x" not in page


def test_a_second_build_is_identical_as_a_module_on_one_core_in_shards(built, data, tmp_path):
    """The module comes from git, as the workflow catalog deploys it. The files come from a
    mirror, by a relative path that no shell may see."""
    shutil.copytree(data["mirror"], tmp_path / HOSTILE)
    shard_seconds = 0.9 * runs.plan(**CONFIG | data).evaluated[0].seconds
    settings = CONFIG | data | {"mirror": HOSTILE, "shard_seconds": shard_seconds}
    (tmp_path / "Snakefile").write_text(
        "module cpd:\n"
        "    snakefile: github('a/b', path='workflow/Snakefile', tag='v1', host='localhost')\n"
        "    config: config['cpd']\n"
        "    prefix: 'cpd'\n"
        "use rule * from cpd as cpd_*\n"
    )
    outer = Run(tmp_path / "outer", {"cpd": settings, "other": 1}, snakefile=tmp_path / "Snakefile")
    outer.environment = runs.publish(tmp_path / "repository", "https://localhost/a/b", "v1")
    assert "cpd_merge" in outer("--cores", "1")
    assert Run(outer.folder / "cpd", {}).contents() == built.contents()
    assert not outer.results.exists()
    assert not list(tmp_path.rglob("x"))


def assert_repeats_by_hand(run, output):
    commands = re.findall(r"^Shell command: ([^N].*?2> ?\S+)$", output, re.MULTILINE | re.DOTALL)
    folders = "downloads", "series", "scores", "tables", "figures"
    expected = run.contents(*folders)
    for file in run.files(*folders, "lists", "timings").values():
        file.unlink()
    for command in commands:
        subprocess.run(["bash", "-euc", command], cwd=run.folder, check=True)
    assert run.contents(*folders) == expected


def test_each_printed_command_runs_by_hand(built, tmp_path):
    assert_repeats_by_hand(built.copy(tmp_path / "my run"), built.output)


def test_the_command_of_a_shared_job_runs_by_hand(tmp_path):
    run = Run(tmp_path / "my run", runs.TINY | {"datasets": ["dataset1", "dataset2"]})
    output = run("results/scores/dataset2/seed0/trees/seed0.tsv", "--printshellcmds")
    assert "rule score_batch:" in output
    assert_repeats_by_hand(run, output)


def test_an_upgrade_keeps_the_downloads_without_asking_a_server(built, server, tmp_path):
    run = Run(shutil.copytree(built.folder, tmp_path / "run"), built.config)
    run.code = runs.copy_code(tmp_path / "code")
    rules = run.code / "workflow/rules/download.smk"
    rules.write_text(rules.read_text().replace(" --kind", "  --kind"))
    server.requests.clear()
    files = [f"results/{name}" for name in run.files("downloads")]
    assert run(*files).count("rule download:") == len(files) == 4
    assert not server.requests
    assert run.contents("downloads") == built.contents("downloads")


def test_verify_passes_and_then_fails_with_the_cell(built, tmp_path):
    reference = shutil.copytree(built.results / "tables", tmp_path / "reference")
    assert "Verified 3 cells" in built("verify", reference=str(reference))
    table = pd.read_csv(reference / "auc.tsv", sep="\t")
    table.loc[table.dataset == "kepler", "mean"] -= 0.2
    table.to_csv(reference / "auc.tsv", sep="\t", index=False)
    output = built("verify", "--quiet", "rules", reference=str(reference), fails=True)
    assert "kepler trees:" in output
    assert "iris trees:" not in output


def test_a_lasting_download_fault_loses_no_finished_work(built, data, server, tmp_path):
    run = built.copy(tmp_path / "run")
    stars = tmp_path / "stars.tsv"
    later = "2009166044711"
    stars.write_text(Path(data["sheets"]["stars"]).read_text() + f"Two\t{archive.KIC}\t{later}\n")
    run.config = run.config | {"sheets": data["sheets"] | {"stars": str(stars)}}
    run.config |= {"mirror": server.mirror}
    finished = run.times("downloads", "series", "scores", "tables")

    output = run("--quiet", "rules", fails=True)
    for text in (f"{later}_slc.fits", "404", "`mirror`", "`stars`"):
        assert text in output
    assert "Traceback" not in output
    assert run.times("downloads", "series", "scores", "tables") == finished

    archive.write_light_curve(data["mirror"], stamp=later)
    run("results/scores/kepler/Two/trees/seed0.tsv")
    assert run.times("downloads", "series", "scores", "tables").items() > finished.items()


def test_a_new_checksum_fetches_its_file_again_and_is_enforced(built, data, tmp_path):
    file = f"iris/quake/{archive.STATION}.mseed"
    (tmp_path / "checksums.tsv").write_text(f"file\tsha256\n{file}\t{'0' * 64}\n")
    changes = {"sheets": data["sheets"] | {"checksums": str(tmp_path / "checksums.tsv")}}
    changes["mirror"] = data["mirror"]  # which by itself fetches nothing again
    fetched = [name for name in built.pending(**changes) if name.startswith("downloads")]
    assert fetched == [f"downloads/{file.removesuffix('.mseed')}"]

    run = Run(tmp_path / "run", built.config | changes)
    assert "not the pinned 000" in run(f"results/downloads/{file}", fails=True)
    assert not run.files("downloads")


def test_a_failed_fetch_keeps_the_earlier_file(built, tmp_path, server):
    run = Run(shutil.copytree(built.folder, tmp_path / "run"), built.config)
    file = next((run.results / "downloads").rglob("*.fits"))
    before, gone = file.read_bytes(), {"mirror": server.mirror + "/gone"}
    run("--force", file.relative_to(run.folder), fails=True, **gone)
    assert file.read_bytes() == before


def test_no_more_than_four_downloads_run_at_once(built, server, tmp_path):
    stamps = ",".join(f"201000000000{number}" for number in range(7))
    (tmp_path / "stars.tsv").write_text(f"star\tkic\tstamps\nA\t11446443\t{stamps}\n")
    config = {"datasets": ["kepler"], "sheets": {"stars": str(tmp_path / "stars.tsv")}}
    server.requests.clear()
    # Every file is missing, so the run stops after its first wave of requests.
    run = Run(tmp_path / "run", config | {"mirror": server.mirror})
    run("results/series/kepler/A.npy", "--cores", "16", fails=True)
    assert len(server.requests) == 4


def test_a_window_too_long_for_a_downloaded_series_is_refused_by_name(built, tmp_path):
    run = built.copy(tmp_path / "run")
    shutil.rmtree(run.results / "series")
    output = run("--cores", "1", datasets=["kepler"], window=2000, fails=True)
    assert "Error in kepler/Star_1: window=2000" in output
    assert "Traceback" not in output
    assert "rule score:" not in output
