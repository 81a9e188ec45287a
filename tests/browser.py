#!/usr/bin/env python3
"""Opens reports in headless Chromium and checks what it lays out.

usage: tests/browser.py UNISOLVE
"""
import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# The page is loaded in a frame, so that it is measured as it was written.
PROBE = """<iframe src="page.html" width="%d" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, boxes = selector => [...page.querySelectorAll(selector)].map(node => node.getBoundingClientRect());
  document.querySelector("pre").textContent = JSON.stringify({
    pictures: boxes("svg").filter(box => box.width > 100 && box.height > 100).length,
    dofs: boxes(".dof").filter(box => box.width > 5).length,
    overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    foreign: page.querySelectorAll("script, b, [src]").length,
    text: page.body.innerText,
  });
};</script>"""


def render(arguments, width):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None) or sys.exit("Chromium is not installed")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.argv[1], "report", *arguments, "--out", f"{folder}/page.html"], check=True)
        Path(folder, "probe.html").write_text(PROBE % width)
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
        flags += " --allow-file-access-from-files --dump-dom" + " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [browser, *flags.split(), f"--user-data-dir={folder}/profile", Path(folder, "probe.html").as_uri()]
        dom = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
    page = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.S)[1]))
    assert not page["overflow"] and not page["foreign"], (arguments, width, page["overflow"], page["foreign"])
    return page


tests = Path(__file__).parent
page = render(["huang"], 1200)
assert (page["pictures"], page["dofs"]) == (15, 10) and "passes every check" in page["text"], page
page = render([tests.parent / "examples" / "new-element" / "rotated.toml"], 400)
assert page["pictures"] == 5 and "<b>markup</b>" in page["text"], page
assert "every functional vanishes on" in render([tests / "faulty" / "singular.toml"], 1200)["text"]
assert render([], 1200)["pictures"] == len(list((tests.parent / "specs").glob("*.toml")))
print("The reports render.")
