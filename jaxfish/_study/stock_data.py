"""The stock that a study starts from: read from `stock.path`, or assessed by `[assessment]`."""

from dataclasses import replace
from typing import Any

import pandas as pd

from jaxfish._assessment.analysis import AnalysisPlan
from jaxfish._assessment.method import UNTUNED
from jaxfish._assessment.result import Assessment
from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.catches import read_catch_data
from jaxfish._io.stocks import Uncertainty, read_data
from jaxfish._stock.stock import Stock, assessed_of, stock_of
from jaxfish._stock.units import Units
from jaxfish._study.study import Study

_KEYS_OF_SERIES = ("last_year", "units")
_OF_BOTH_TABLES = ("catch_equation", "plus_group", "centre_replicates")


def read_stock_data(study: Study) -> Stock | pd.DataFrame | None:
    """The assessment or the yearly series that a study's `[stock]` describes."""
    options = study.settings.stock.as_dict()
    path, name = options.pop("path"), options.pop("object")
    if path is None:
        return None
    with within("stock"):
        data = read_data(study.path(path, "path"), name)
        if isinstance(data, RawAssessment):
            return _uncertainty(study).stock_from(data, Uncertainty.others_of(options), name)
        for key, value in options.items():
            if value is not None and key not in _KEYS_OF_SERIES:
                raise InputError("does not apply to a yearly series", key)
        Units.of(options["units"])  # a bad one is refused now, and not when the report is written
        return data


def _uncertainty(study: Study) -> Uncertainty:
    section = study.settings.stock
    replicates: object = section.replicates
    if replicates is not None and not isinstance(replicates, bool):
        replicates = study.path(replicates, "replicates")
    return Uncertainty(replicates, section.numbers_sd, section.centre_replicates)


def assess_stock(study: Study) -> tuple[Assessment, Stock]:
    """Run a study's `[assessment]`. The stock has whichever uncertainty its `[stock]` chooses."""
    section, of_stock = study.settings.assessment, study.settings.stock
    assert section is not None
    arguments = _arguments(study)
    with within("assessment"):
        path = study.path(section.path, "path")
        index_file = None if section.indices is None else study.path(section.indices, "indices")
    with within("stock"):
        uncertainty = _uncertainty(study)
        _check_one_uncertainty(uncertainty, has_bootstrap=bool(section.bootstrap))
        traits = ("natural_mortality", "maturity", "m_before_spawning", "f_before_spawning")
        options = of_stock.as_dict(*traits, "units")
        needs_indices = section.terminal != UNTUNED or bool(section.index)
        data = read_catch_data(
            path, of_stock.object, index_file, options, needs_indices=needs_indices
        )
        last_year = of_stock.last_year
        if last_year is not None:
            checks.integer(last_year, "last_year", at_least=data.years[1], at_most=data.last_year)
    with within("assessment"):
        assessment = Assessment(AnalysisPlan.of(data, arguments).run(last_year))

    stock = assessment.stock
    if not section.bootstrap or uncertainty.replicates is False:
        with within("stock"):
            plain = stock_of(replace(assessed_of(stock), replicates=None))
            if uncertainty.replicates:
                uncertainty = uncertainty._replace(centre_replicates=arguments["centre_replicates"])
            stock = uncertainty.added_to(plain, path, of_stock.object)
    return assessment, stock


def _arguments(study: Study) -> dict[str, Any]:
    """Those of `assess`. A key that `[stock]` has too may be set in either table."""
    settings = study.settings
    assert settings.assessment is not None
    arguments = settings.assessment.as_dict() | {"seed": settings.seed}
    for key, value in settings.stock.as_dict(*_OF_BOTH_TABLES).items():
        if value is None:
            continue
        if key in settings.assessment.model_fields_set and value != arguments[key]:
            problem = f"found {value!r}, but assessment.{key} is {arguments[key]!r}; set only one"
            raise InputError(problem, f"stock.{key}")
        arguments[key] = value
    return arguments


def _check_one_uncertainty(uncertainty: Uncertainty, *, has_bootstrap: bool) -> None:
    if not has_bootstrap:
        if uncertainty.replicates is True:
            raise InputError("found true, but assessment.bootstrap makes none", "replicates")
        return
    advice = "is set together with assessment.bootstrap, expected only one of them"
    if not isinstance(uncertainty.replicates, bool | None):
        raise InputError(advice, "replicates")
    if uncertainty.numbers_sd is not None and uncertainty.replicates is not False:
        raise InputError(advice, "numbers_sd")
