"""How long an author waits: for the checker, for a first build, for a changed spec, and for the macro."""
import os
import shutil
import subprocess
import time

from .common import ROOT, SCRATCH, executables, figure, row, table, unisolve


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cargo(folder, *arguments):
    environment = {**os.environ, "CARGO_TARGET_DIR": str(SCRATCH / "target")}
    subprocess.run(["cargo", *arguments, "--quiet"], cwd=folder, env=environment, check=True)


def run():
    executables()
    table("Waiting times, seconds", "Step", "Time")
    slowest, name = max((seconds(lambda: unisolve("check", entry["name"])), entry["name"]) for entry in unisolve("list")["elements"])
    row(f"`check` at the lowest degree, slowest family (`{name}`)", figure(slowest))
    for name, degree in [("zhang-zhang", 3), ("gradcurl-box", 4)]:
        row(f"`check {name} --degree {degree}`", figure(seconds(lambda: unisolve("check", name, "--degree", degree))))

    checkout = SCRATCH / "checkout"
    shutil.copytree(ROOT, checkout, symlinks=True, ignore=shutil.ignore_patterns("target", ".git"))
    build = lambda: cargo(checkout, "build", "--release")
    row("The first release build", figure(seconds(build)))
    spec = checkout / "specs" / "zhang-zhang.toml"
    spec.write_text(spec.read_text().replace("compile = [1, 2]", "compile = [1]"))
    row("The same after a change to the kernels of one spec", figure(seconds(build)))

    # The macro's own cost, with the compiler built as a default debug build builds it.
    crate = SCRATCH / "one-spec"
    (crate / "src").mkdir(parents=True)
    shutil.copy(ROOT / "specs" / "zhang-zhang.toml", crate)
    dependency = f'unisolve-elements = {{ path = "{ROOT}/elements", default-features = false }}'
    (crate / "Cargo.toml").write_text(f'[package]\nname = "one-spec"\nedition = "2024"\n[dependencies]\n{dependency}\n')
    (crate / "src" / "lib.rs").write_text("")
    cargo(crate, "build")
    (crate / "src" / "lib.rs").write_text('use unisolve_elements::{compile, generated::*};\npub static FAMILY: &CompiledFamily = compile!("zhang-zhang.toml");')
    row("A debug build of a crate with `zhang-zhang` at degrees 1 and 2", figure(seconds(lambda: cargo(crate, "build"))))
