"""Runs a study's stages in order."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from jaxfish._base import checks, progress
from jaxfish._base.errors import AdviceWarning, within
from jaxfish._io.output import check_folder
from jaxfish._io.text import recording_hashes
from jaxfish._projection.project import project
from jaxfish._reference_points.search import Search
from jaxfish._study.results import Results
from jaxfish._study.stages import Stages
from jaxfish._study.study import Study

_TABLES = {"fit": ["recruitment"], "points": ["reference_points"], "projection": ["projection", "abc"]}


def run_study(
    study: str | Path | Mapping[str, Any],
    *,
    until: Literal["fit", "points", "projection"] = "projection",
    out: str | Path | None = None,
) -> Results:
    """Run a study, as the command line does. All its input is checked before anything is simulated.

    Args:
        study: A TOML file, or the same settings as a dictionary.
        until: The last stage to run.
        out: A folder to write the results to.
    """
    steps = list(_TABLES)[: list(_TABLES).index(checks.choice(until, "until", _TABLES)) + 1]
    if out is not None:
        check_folder(Path(out), [f"{table}.csv" for step in steps for table in _TABLES[step]])
    with _collecting_warnings() as messages, recording_hashes() as hashes:
        stages = Stages(Study.of(study))
        with within(source=stages.study.source):
            parts = _run(stages, steps)
    results = Results(**parts, warnings=messages, _study=stages.study, _hashes=hashes)
    if out is not None:
        results.write(out)
    return results


def _run(stages: Stages, steps: list[str]) -> dict[str, Any]:
    progress.report("Reading and fitting")
    parts: dict[str, Any] = {"stock": stages.stock, "recruitment": stages.recruitment}
    if "points" not in steps:
        return parts
    search, grid = stages.search, stages.grid if "projection" in steps else None
    with within("reference_points"):
        parts["points"] = search.run() if isinstance(search, Search) else search
    if grid is not None:
        parts["projection"] = project(stages.model, stages.rule(parts["points"]), **grid)
    return parts


@contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    """List the block's advice warnings, each once. All warnings still reach the caller, when the block ends."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AdviceWarning)
            yield messages
    finally:
        for warning in {str(warning.message): warning for warning in caught}.values():
            if warning.category is AdviceWarning:
                messages.append(str(warning.message))
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
