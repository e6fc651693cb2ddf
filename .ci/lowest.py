"""Prints pip constraints that hold each dependency in pyproject.toml at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pin(requirement: str) -> str:
    """Turn "name>=1.2; marker" into "name==1.2; marker"."""
    versions, separator, marker = requirement.partition(";")
    match = re.fullmatch(r"([\w.-]+)[^>]*>=\s*([\w.]+).*", versions.strip())
    if not match:
        sys.exit(f"{requirement!r} in pyproject.toml has no lower bound. Give it one with >=.")
    name, lowest = match.groups()
    return f"{name}=={lowest}{separator}{marker}"


if __name__ == "__main__":
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    for requirement in project["dependencies"]:
        print(pin(requirement))
