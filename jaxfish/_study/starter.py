"""A commented study for the user's own file, with what was detected in it."""

import json
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import checks
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.series import RECRUITMENT
from jaxfish._io.stocks import read_data, read_stock
from jaxfish._stock.future import recent_years, recently_fished_years
from jaxfish._stock.stock import Stock, assessed_of

_HEAD = """\
# A jaxfish study. Save it in this folder as study.toml, and run: jaxfish run study.toml
# {found}
name = {name}
language = "en"  # of the report; or "ja"

[stock]
path = {path}
"""
_UNITS = '# units = { numbers = "thousands", biomass = "t" }  # for labels; the file does not state them\n'
_STOCK = """\
catch_equation = "{stock.catch_equation}"  # or "{other_equation}"
plus_group = {plus_group}
last_year = {stock.last_year}  # projections start from this year

[biology]
years = "{recent}"  # future weight, maturity and M are the means of these

[fishing]
years = "{fished}"  # current F is the mean of these
"""
_RECRUITMENT = """
[recruitment]
curve = "hockey_stick"  # or "beverton_holt", "ricker"; a list of them is compared by AICc
loss = "l2"  # or "l1"
autocorrelation = "none"  # or "two_stage", "joint"
years = "{first}-{last}"
"""
_ADVICE = """
[reference_points]
iterations = 10000
# given = {{ f_multiplier = 0.8, target = 380000, limit = 171000, ban = 25000 }}  # agreed points, instead of a search

[rule]
start_year = {start}  # the year of the ABC; current F applies until then
beta = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]

[projection]
end_year = {end}
iterations = 10000

[report]
excel = false  # true also writes the tables as a workbook
# figures = "png"  # also writes the figures as files; or "svg", "pdf"

# [[scenario]]  # each overrides the study above, and runs beside it
# name = "stable catches"
# rule.max_increase = 0.2
# rule.max_decrease = 0.2

# [sensitivity]  # which inputs move the advice most

# [tuning]  # the rule with the highest catch that meets a limit on risk
# parameters = ["beta", "limit"]
# constraints = {{ p_above_target = 0.5 }}
"""
_INDEX = """
[index_rule]
beta = 1.0
"""
_DETECTED = ("catch_equation", "plus_group", "last_year", "units")


def starter_study(path: Path, given: list[str]) -> str:
    """`given` has keys of `[stock]` as KEY=VALUE, for what the file leaves open."""
    options = dict(map(_setting, given))
    chosen = "".join(
        f"{key} = {_toml(value)}\n" for key, value in options.items() if key not in _DETECTED
    )
    data = read_data(path, options.pop("object", None))
    head = {"name": _toml(path.resolve().stem), "path": _toml(path.as_posix())}
    if not isinstance(data, RawAssessment):
        found = f"Found {' and '.join(data.columns)} for {data.index[0]}-{data.index[-1]}."
        body = _fitted(data) if RECRUITMENT[0] in data else _INDEX
        return _HEAD.format(found=found, **head) + chosen + _UNITS + body
    stock = data.stock(options)
    return (
        _HEAD.format(found=f"{assessed_of(stock).describe()}.", **head) + chosen + _of_stock(stock)
    )


def _setting(text: str) -> tuple[str, Any]:
    key, _, value = (part.strip() for part in text.partition("="))
    key = checks.choice(key.removeprefix("stock."), "--set", read_stock.__kwdefaults__ or {})
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:  # text whose quotes the shell has taken
        return key, value


def _of_stock(stock: Stock) -> str:
    units = ", ".join(
        f"{key} = {_toml(unit)}" for key, unit in vars(assessed_of(stock).units).items() if unit
    )
    other = "baranov" if stock.catch_equation == "pope" else "pope"
    return (
        (f"units = {{ {units} }}  # for labels\n" if units else _UNITS)
        + _STOCK.format(
            stock=stock,
            other_equation=other,
            plus_group=str(stock.plus_group).lower(),
            recent=recent_years(assessed_of(stock)),
            fished=recently_fished_years(assessed_of(stock)),
        )
        + _fitted(assessed_of(stock).pairs.loc[: stock.last_year])
        + _ADVICE.format(start=stock.last_year + 2, end=stock.last_year + 32)
    )


def _fitted(pairs: pd.DataFrame) -> str:
    unusable = pairs.index[~pairs[list(RECRUITMENT)].gt(0).all(axis=1)].tolist()
    text = _RECRUITMENT.format(first=pairs.index.min(), last=pairs.index.max())
    return text + f"exclude = {unusable}  # these lack recruits or parents\n" * bool(unusable)


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)  # TOML writes text, numbers and lists as JSON does
