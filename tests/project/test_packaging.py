"""The package as it is built and installed, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
FOLDERS = PYPROJECT["tool"]["setuptools"]["package-dir"]
UNSHIPPED = re.compile(r"__pycache__|/\.|\.md$|^benchmarks/(?!problems/|suites/|__init__)")


def sources():
    """Each file that should be installed, by its path in the wheel."""
    return {
        "/".join([*package.split("."), *path.relative_to(ROOT / folder).parts])
        for package, folder in FOLDERS.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and not UNSHIPPED.search(path.relative_to(ROOT).as_posix())
    }


def test_every_package_is_listed():
    found = {
        name.rpartition("/")[0].replace("/", ".") for name in sources() if name.endswith(".py")
    }
    assert found == set(PYPROJECT["tool"]["setuptools"]["packages"])


def test_every_dependency_has_a_tested_version():
    def name(requirement):
        return re.sub("[_.]", "-", re.match(r"[\w.-]+", requirement)[0].lower())

    project = PYPROJECT["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pinned = {name(line) for line in lines if "==" in line}
    assert {name(each) for group in groups for each in group} - pinned == {"cegis"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS.values():
        shutil.copytree(ROOT / folder, copy / folder)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=copy, check=True, capture_output=True, timeout=300)
    return zipfile.ZipFile(next(copy.glob("dist/*.whl")))


def test_the_wheel_is_complete_and_works_by_itself(wheel, tmp_path):
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == sources()
    wheel.extractall(tmp_path / "site")
    # With -S no .pth file is read, so the dependencies are found but an editable cegis is not.
    path = os.pathsep.join(
        [str(tmp_path / "site"), *(p for p in sys.path if p.endswith("-packages"))]
    )
    for arguments in ("verify van_der_pol --jobs 1 --out a.json", "check a.json"):
        ran = subprocess.run(
            [sys.executable, "-S", "-m", "cegis", *arguments.split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
