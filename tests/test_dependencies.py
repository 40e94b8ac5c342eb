"""python-mip is asked for exactly where CBC has a wheel."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize(
    ("platform", "machine", "release", "has_wheel"),
    [
        ("linux", "x86_64", "6.8.0-1014-azure", True),
        ("linux", "aarch64", "5.10.0+", True),
        ("linux", "ppc64le", "5.14.0-24.el9", False),
        ("win32", "AMD64", "2022Server", True),
        ("win32", "ARM64", "11", False),
        ("darwin", "x86_64", "19.6.0", False),
        ("darwin", "arm64", "23.6.0", False),
        ("darwin", "arm64", "24.0.0", True),
        ("darwin", "x86_64", "25.1.0", True),
    ],
)
def test_where_mip_is_required(platform, machine, release, has_wheel):
    system = {"sys_platform": platform, "platform_machine": machine, "platform_release": release}
    markers = [one.marker for one in map(Requirement, PROJECT["dependencies"]) if one.name == "mip"]
    assert any(marker.evaluate(system) for marker in markers) == has_wheel
