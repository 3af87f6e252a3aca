"""The package, installed outside the checkout, opens the dashboard and solves a sample."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.browser.driver import Dashboard
from tests.browser.harness import serve

ROOT = Path(__file__).parents[2]


def call(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def copy_of_checkout(folder):
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(None, listed.split("\0")):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def wheel(source):
    # By way of the source distribution, as a release is built.
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    identity = ("-c", "user.name=Spherecut", "-c", "user.email=spherecut@example.invalid")
    for words in ("init",), ("add", "."), (*identity, "commit", "--no-gpg-sign", "-m", "Snapshot"):
        call("git", *words, cwd=source)
    return f"git+{source.as_uri()}"


def environment_with(package, folder):
    """A new environment that borrows this one's dependencies, so that the test needs no network.

    Folders named in a .pth file are not searched for more, which leaves out an editable checkout.
    """
    venv.create(folder)
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    python = Path(paths["scripts"], "python")
    borrowed = Path(paths["purelib"], "borrowed.pth")
    borrowed.write_text("\n".join(site.getsitepackages()))
    flags = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    call(python, "-m", "pip", "install", *flags, package, cwd=folder)
    return python


@pytest.mark.parametrize("package", [wheel, git_url])
def test_the_installed_command_opens_the_dashboard(package, browser, tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    python = environment_with(package(source), tmp_path / "environment")
    os.rename(source, tmp_path / "moved")
    (elsewhere := tmp_path / "elsewhere").mkdir()

    probe = "from importlib.util import find_spec as f; print(f('engine').origin, f('app'), f('pages'))"
    origin, *strays = call(python, "-I", "-c", probe, cwd=elsewhere).rsplit(maxsplit=2)
    assert Path(origin).is_relative_to(tmp_path / "environment")
    assert strays == ["None", "None"]

    with serve([python.with_name("spherecut"), "--port"], cwd=elsewhere) as server:
        dashboard = Dashboard(browser, server.url).open()
        try:
            assert dashboard.page.get_by_test_id("stAppDeployButton").count() == 0
            dashboard.click("Find the best plan").expect_text("Proved optimal")
            assert dashboard.idle(jobs=False).metric("Best plan").isdigit()
            assert dashboard.unit(0).is_visible()
        finally:
            dashboard.close()
