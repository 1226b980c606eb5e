import shlex
import sys

NOT_INSTALLED = (
    "Error: This workflow needs the ratiocpd package. In a clone of the same version, run:\n"
    f"  {shlex.quote(sys.executable)} -m pip install '.[workflow]'"
)
everything = lambda: ["results/manifest.json"]


rule uninstalled:
    """Answer every target with what to install."""
    input:
        lambda wildcards: sys.exit(NOT_INSTALLED),
    output:
        "{target}",
