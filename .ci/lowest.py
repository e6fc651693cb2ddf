"""Prints pip constraints that hold each dependency in pyproject.toml at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path


def pin(requirement: str) -> str:
    versions, separator, marker = requirement.partition(";")
    match = re.fullmatch(r"([\w.-]+)[^>]*>=\s*([\w.]+).*", versions.strip())
    if not match:
        sys.exit(
            f"{requirement!r} in pyproject.toml has no lower bound to test. Give it one with >=."
        )
    return f"{match[1]}=={match[2]}{separator}{marker}"


if __name__ == "__main__":
    project = tomllib.loads(
        (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    )["project"]
    print("\n".join(map(pin, project["dependencies"])))
