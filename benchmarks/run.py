#!/usr/bin/env python3
"""Runs the benchmarks against their peers, and prints the tables of docs/performance.md.

usage: python3 benchmarks/run.py [SECTION ...]

The peers are installed into target/peers, or taken from the environment that UNISOLVE_PEERS names. gcc is needed.
"""
import importlib
import os
import subprocess
import sys
from pathlib import Path

SECTIONS = ["whole", "kernels", "assembly", "curved", "bases", "solver", "forms", "scaling", "cluster", "builds", "degrees", "peers"]
PEERS = ["fenics-basix", "fenics-ffcx", "symfem", "firedrake-fiat", "meshio", "ngsolve", "pypardiso", "scipy"]


def main():
    chosen = sys.argv[1:] or SECTIONS
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"{__doc__}\nsections: {' '.join(SECTIONS)}")
    environment = Path(os.environ.get("UNISOLVE_PEERS") or Path(__file__).resolve().parents[1] / "target" / "peers")
    python = environment / "bin" / "python"
    if Path(sys.prefix).resolve() != environment.resolve():
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *PEERS], check=True)
        os.execv(python, [python, __file__, *chosen])
    for name in chosen:
        importlib.import_module(f"sections.{name}").run()


if __name__ == "__main__":
    main()
