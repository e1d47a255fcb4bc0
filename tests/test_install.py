"""The package as users install it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import contents

ROOT = Path(__file__).parents[1]
SOURCE = [
    "partitions",
    "pipeline",
    "tasks",
    "__init__.py",
    "py.typed",
    "pyproject.toml",
    "README.md",
]
# Root ignores permissions unless it gives that power up.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    source = folder / "source"
    source.mkdir()
    for name in SOURCE:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, source / name)
    shutil.copy(ROOT / ".gitignore", source)
    git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (["init"], ["add", "."], ["commit", "-m", "Source"]):
        call(*git, *words)
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-build-isolation", "--no-index"),
    )
    call(*pip, "wheel", *offline, "--wheel-dir", folder, source)
    origins = {"wheel": next(folder.glob("*.whl")), "git": f"git+{source.as_uri()}"}
    for name, origin in origins.items():
        call(*pip, "install", *offline, "--no-compile", "--target", folder / name, origin)
    return folder


def test_the_wheel_and_the_git_url_install_all_the_source_and_no_more(installs):
    wheel, git = (contents(installs / name / "dask_influence") for name in ("wheel", "git"))
    source = {name for name in contents(installs / "source") if name.split("/")[0] in SOURCE[:5]}
    assert wheel == git
    assert set(wheel) == {name for name in source if "__pycache__" not in name}


def test_a_read_only_install_runs_beside_a_users_own_modules(installs, tmp_path):
    if UNPRIVILEGED and not shutil.which("setpriv"):
        pytest.skip("root cannot give up its powers without setpriv")
    for name in ("tasks.py", "pipeline.py", "partitions.py"):
        (tmp_path / name).write_text("raise RuntimeError('this belongs to the user')")
    wheel = installs / "wheel"
    before = contents(wheel)
    call("chmod", "-R", "a-w", wheel)
    environment = {
        "PYTHONPATH": f"{tmp_path}:{wheel}",
        "HOME": str(wheel),
        "PATH": os.environ["PATH"],
    }
    options = {"cwd": tmp_path, "env": environment}
    try:
        where = call(
            sys.executable, "-Bc", "import dask_influence as di; print(di.__file__)", **options
        )
        printed = call(*UNPRIVILEGED, wheel / "bin" / "dask-influence", "run", **options)
    finally:
        call("chmod", "-R", "u+w", wheel)
    assert where.startswith(str(wheel))
    assert "Top spreaders" in printed
    assert (tmp_path / "results" / "report.html").exists()
    assert contents(wheel) == before
