import json
import shutil
import site
import sys

import pytest

from tests.support.processes import ROOT, program, run


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_both_commands_work_when_installed_outside_the_checkout(way, tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for folder in ("monitor", "simulators"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    # Dependencies come from this environment, so the test needs no network.
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    pip = [environment / "bin/python", "-m", "pip", "--isolated"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    if way == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        target = next(tmp_path.glob("*.whl"))
    else:
        git = [
            program("git", "git"),
            "-C",
            source,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
        ]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            run(*git, *step)
        target = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--ignore-installed", target)

    for package in ("monitor", "simulators"):
        assert {path.relative_to(source) for path in (source / package).rglob("*.*")} <= {
            path.relative_to(packages) for path in (packages / package).rglob("*.*")
        }
    shutil.rmtree(source)
    run(environment / "bin/satlink-sim", "log", "log.csv", "--scenario", "rain-fade", cwd=tmp_path)
    done = run(environment / "bin/satlink", "replay", "log.csv", "--format", "json", cwd=tmp_path)
    assert json.loads(done.stdout)["streams"][0]["total"]["unavailable_seconds"] == 42
