"""Prints the oldest release of each dependency that the package allows, as constraints for pip."""

import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]


def lower_bounds():
    """By name. Each must have one."""
    return dict(requirement.partition(",")[0].split(">=") for requirement in PROJECT["dependencies"])


if __name__ == "__main__":
    print(*(f"{name}=={version}" for name, version in lower_bounds().items()), sep="\n")
