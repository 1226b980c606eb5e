"""How far ROC AUC moves on another processor: the basis of `tolerance` in config/config.yaml.

    python benchmarks/tolerance.py [KEY=VALUE ...]

Runs the workflow with one seed, as it is and with each numerical library held to the
instructions of older x86-64 processors. Arguments go to Snakemake's --config.
"""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
PROCESSORS = {
    "AVX2": {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
        "ATEN_CPU_CAPABILITY": "avx2",
        "MKL_ENABLE_INSTRUCTIONS": "AVX2",
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
        "OPENBLAS_CORETYPE": "Haswell",
    },
    "SSE4": {
        "NUMBA_CPU_NAME": "generic",
        "ATEN_CPU_CAPABILITY": "default",
        "MKL_ENABLE_INSTRUCTIONS": "SSE4_2",
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
    },
}


def run(folder: Path, config: list[str], environment: dict[str, str]) -> pd.DataFrame:
    """Each curve's AUC and the text of its score file."""
    command = [sys.executable, "-m", "snakemake", "results/tables/auc.tsv", "--cores", "all"]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--directory", str(folder)]
    command += ["--config", "seeds=[0]", *config]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    rows = pd.read_csv(folder / "results" / "tables" / "auc_by_series.tsv", sep="\t")
    files = (f"{r.dataset}/{r.series}/{r.model}/seed{r.seed}.tsv" for r in rows.itertuples())
    return rows.assign(text=[(folder / "results" / "scores" / file).read_text() for file in files])


def main() -> None:
    if platform.machine() not in ("x86_64", "AMD64"):
        sys.exit("This imitates older x86-64 processors, so it needs an x86-64 machine.")
    with tempfile.TemporaryDirectory() as scratch:
        native = run(Path(scratch, "native"), sys.argv[1:], {})
        for name, environment in PROCESSORS.items():
            cache = {"NUMBA_CACHE_DIR": str(Path(scratch, "numba"))}
            other = run(Path(scratch, name), sys.argv[1:], environment | cache)
            rows = native.assign(
                changed=native.text != other.text, difference=(native.auc - other.auc).abs()
            )
            table = rows.groupby("model", sort=False).agg(
                curves=("changed", "size"),
                not_identical=("changed", "sum"),
                mean_auc_difference=("difference", "mean"),
                largest=("difference", "max"),
            )
            print(f"\n{name} against this processor\n{table.round(4).to_string()}", flush=True)


if __name__ == "__main__":
    main()
