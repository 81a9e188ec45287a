#!/usr/bin/env python3
"""Runs the benchmarks against their peers, and prints the tables of docs/performance.md.

usage: python3 benchmarks/run.py [--avx2] [SECTION ...]

With --avx2, both sides of the sections `kernels`, `curved` and `bases` keep to AVX2 on a machine that has AVX-512.

The peers are installed into target/peers, or taken from the environment that UNISOLVE_PEERS names. gcc is needed.
"""
import importlib
import os
import subprocess
import sys
from pathlib import Path

SECTIONS = ["whole", "kernels", "assembly", "python", "curved", "products", "bases", "solver", "forms", "scaling", "cluster", "ranks", "builds", "degrees", "peers"]
NARROWABLE = ["kernels", "curved", "bases"]
PEERS = ["fenics-basix", "fenics-ffcx", "symfem", "firedrake-fiat", "meshio", "ngsolve", "pypardiso", "scikit-fem", "scipy"]


def main():
    offered = NARROWABLE if "--avx2" in sys.argv else SECTIONS
    chosen = [name for name in sys.argv[1:] if name != "--avx2"] or offered
    if "--avx2" in sys.argv:
        # The first is for our side and for FFCx's compiler, the second for the library that Basix multiplies with.
        os.environ.update(UNISOLVE_BENCHMARK_AVX2="1", OPENBLAS_CORETYPE="Haswell")
    if not set(chosen) <= set(offered):
        sys.exit(f"{__doc__}\nsections: {' '.join(offered)}")
    environment = Path(os.environ.get("UNISOLVE_PEERS") or Path(__file__).resolve().parents[1] / "target" / "peers")
    python = environment / "bin" / "python"
    if Path(sys.prefix).resolve() != environment.resolve():
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *PEERS], check=True)
        os.execv(python, [python, __file__, *sys.argv[1:]])
    lanes = importlib.import_module("sections.common").ours("machine")["lanes"]
    print("Instruction set:", {1: "scalar", 2: "NEON", 4: "AVX2", 8: "AVX-512"}[lanes])
    for name in chosen:
        importlib.import_module(f"sections.{name}").run()


if __name__ == "__main__":
    main()
