"""The interpreter stays responsive, and alive."""

import multiprocessing
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import unisolve as us
from support import ROOT, command, element, python

# It says when it is under way, and would then take days.
ENDLESS = """
import os, sys, time
import unisolve as us
problem = us.Problem.residual("dt(u) * v + dot(grad(u), grad(v)) - v").time(us.Time(1, 10**8))
problem.field("u", "v", us.Family("lagrange").element("triangle", 2))
mesh = us.Shape.Square.mesh("triangle", 30)
"""


def test_ctrl_c_stops_a_solve_and_its_threads():
    outcome = python(
        ENDLESS
        + """
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
# This thread can run only if the solve has released the GIL.
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    problem.solve(mesh)
except KeyboardInterrupt:
    print("interrupted")
while True:
    before = time.process_time()
    time.sleep(0.2)
    if time.process_time() - before < 0.01:
        break
print(round(mesh.volume(), 9))
"""
    )
    assert (outcome.stdout, outcome.stderr, outcome.returncode) == ("interrupted\n1.0\n", "", 0)


def test_python_can_end_while_a_thread_solves():
    code = "import threading\nthreading.Thread(target=problem.solve, args=[mesh], daemon=True).start()\ntime.sleep(0.3)"
    outcome = python(ENDLESS + code)
    assert (outcome.stderr, outcome.returncode) == ("", 0)


def test_ctrl_c_ends_the_command(tmp_path):
    path = tmp_path / "long.toml"
    path.write_text((ROOT / "examples/huang.toml").read_text().replace("[2, 4, 8, 16]", str([2] + [16] * 1000)))
    # A job in the background inherits that Ctrl-C is ignored.
    code = "import signal as s, runpy; s.signal(s.SIGINT, s.default_int_handler); runpy.run_module('unisolve', None, '__main__')"
    with subprocess.Popen([sys.executable, "-c", code, "solve", path], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT


def test_the_command_has_its_exit_statuses():
    assert [command(*words).returncode for words in (["list"], ["check", "nothing"], ["--nothing"])] == [0, 1, 2]
    assert command("--version").stdout == f"unisolve {us.__version__}\n"


def area(n):
    return us.Forms.on(us.Shape.Square.mesh("triangle", n)).set("f", lambda x: n * x[0] ** 0).number("f")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forks_work_side_by_side():
    results = {}
    threads = [threading.Thread(target=lambda n=n: results.update({n: area(n)})) for n in range(20, 24)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == pytest.approx({n: n for n in range(20, 24)})
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(area, [3, 40]).get(60) == pytest.approx([3, 40])


def test_work_that_cannot_fit_is_refused():
    huang = element("huang")
    corners = np.broadcast_to(huang.cell.reference_vertices, (10**5, 4, 3))
    for attempt in (
        lambda: huang.basis_on(corners, np.zeros((10**6, 3))).hessian(),
        lambda: huang.tabulate(np.broadcast_to(0.1, (10**13, 3))),
        lambda: huang.tabulate(np.zeros((10**7, 3)), 15),
    ):
        with pytest.raises(MemoryError, match="GB of memory"):
            attempt()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_that_the_system_refuses_is_an_exception():
    outcome = python(
        """
import resource, unisolve as us
small = us.Shape.Square.mesh("triangle", 2)
mesh = us.Shape.Square.mesh("triangle", 700)
# This imports NumPy, which could not be done under the limit.
small.topology.vertices(1)
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**20, -1))
try:
    kept = [mesh.topology.vertices(1) for _ in range(1000)]
except us.OutOfMemoryError as error:
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    print(str(error).splitlines()[0])
print(round(small.volume(), 9))
"""
    )
    assert (outcome.stdout, outcome.returncode) == ("out of memory\n1.0\n", 0), outcome.stderr


def test_the_optional_packages_are_not_needed():
    outcome = python(
        """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "sympy", "meshio", "basix", "skfem"]))
import unisolve as us
study = us.Study.on_shape(us.Problem.maxwell(us.Family("nedelec").element("triangle")).exact("u", "[y^2, 0]"),
                          "square", "triangle", [2, 4])
results = study.solve()
print("<svg" in results._repr_html_(), "<svg" in us.Family("huang").element()._repr_html_())
results.solution.plot()
"""
    )
    assert (
        outcome.stdout == "True True\n" and "ModuleNotFoundError" in outcome.stderr and "matplotlib" in outcome.stderr
    )
