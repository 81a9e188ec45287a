"""The manual and the example notebook do what they say."""

import ast
import json
import re
import subprocess

import matplotlib.pyplot as plt
from support import ROOT, command, python


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_the_readme_prints_the_published_rows_in_few_lines():
    (code,), (shown,) = blocks("README.md", "python"), blocks("README.md", "text")
    assert len(code.splitlines()) <= 15
    assert python(code).stdout == shown == "2 1.025 10.50 107.6\n4 0.9687 5.306 90.99\n8 0.3767 1.618 53.74\n"


def test_the_python_of_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snippets, names = blocks("docs/python.md", "python"), {}
    assert len(snippets) >= 7
    for snippet in snippets:
        exec(snippet, names)  # noqa: S102
    plt.close("all")
    names.clear()


def test_the_c_of_the_manual_runs(tmp_path):
    (program,) = blocks("docs/python.md", "c")
    (tmp_path / "main.c").write_text(program)
    (tmp_path / "huang.h").write_text(command("basis", "huang", "--format", "c").stdout)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c", "-o", "main"], cwd=tmp_path, check=True)
    subprocess.run([tmp_path / "main"], check=True)


def test_the_notebook_runs_and_shows_its_objects(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names, pictures = {}, 0
    for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        *statements, last = ast.parse(source).body
        exec(compile(ast.Module(statements, []), "cell", "exec"), names)  # noqa: S102
        shown = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
        pictures += "<svg" in getattr(shown, "_repr_html_", str)()
    assert pictures == 3 and len(plt.get_fignums()) == 1
    plt.close("all")
    names.clear()
