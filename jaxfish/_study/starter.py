"""A commented study for the user's own file, with what was detected in it."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.catches import catch_data_of
from jaxfish._io.series import RECRUITMENT
from jaxfish._io.stocks import Uncertainty, read_data
from jaxfish._stock.averages import period_ending, recent_years, recently_fished_years
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import Units
from jaxfish._study.offers import Offers
from jaxfish._study.settings.stock import StockSettings
from jaxfish._study.starter_assessment import assessment_section

_HEAD = """\
# A jaxfish study. {how_to_run}
# {found}.
name = {name}
language = "en"  # of the report; or "ja"
"""
_UNITS = """\
# units = { numbers = "thousands", biomass = "t" }  # for labels; the file does not state them
"""
_STOCK = """\
{equation}
{plus_group}
last_year = {stock.last_year}  # projections start from this year
# replicates = "bootstrap.rda"  # the assessment's uncertainty; or true for those in its own file
{offers.of_stock}
[biology]
years = "{recent}"  # future weight, maturity and M are the means of these
{offers.of_biology}
[fishing]
years = "{fished}"  # current F is the mean of these
{offers.of_fishing}"""
_ASSESSED_STOCK = """\
last_year = {last_year}  # projections start from this year

[biology]
years = "{recent}"  # future weight, maturity and M are the means of these

[fishing]
years = "{recent}"  # current F is the mean of these
"""
_RECRUITMENT = """
[recruitment]
curve = "hockey_stick"  # or "beverton_holt", "ricker"; a list of them is compared by AICc
loss = "l2"  # or "l1"
autocorrelation = "none"  # or "two_stage", "joint"
years = "{first}-{last}"
"""
_ANY_POINTS = """\
# given = { f_multiplier = 0.8, target = 380000, limit = 171000, ban = 25000 }  \
# agreed points, instead of a search
"""
_ADVICE = """
[reference_points]
iterations = 10000
{points}
[rule]
start_year = {start}  # the year of the ABC; current F applies until then
beta = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]

[projection]
end_year = {end}
iterations = 10000

[report]
excel = false  # true also writes the tables as a workbook
# byte_order_mark = true  # in the CSV files, so that Excel shows Japanese names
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
_ASSUMED = "assumed, since the data cannot tell; take the # away to confirm it"


def write_starter_study(path: Path, given: list[str], out: Path) -> None:
    """Save the `starter_study` in UTF-8, and never over an existing file."""
    if os.path.lexists(out):
        raise InputError("is there already, and is not replaced; choose another --out", source=out)
    content = starter_study(path, given, out).encode()
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=out) from None


def starter_study(path: Path, given: list[str], out: Path | None = None) -> str:
    """The text of a study of this file.

    Args:
        path: An assessment, the catches to make one from, or a yearly series.
        given: Keys of `[stock]` as KEY=VALUE, for what the file leaves open.
        out: Where the study is to be saved. Default: in the working folder.
    """
    options = dict(map(_parse_option, given))
    chosen = {key: value for key, value in options.items() if key not in _DETECTED}
    data = read_data(path, options.pop("object", None), series_will_do=False)
    written_path = _toml(_as_seen_from(out, path).as_posix())
    start = f"\n[stock]\npath = {written_path}\n"
    if isinstance(data, RawAssessment) and not data.has_results:
        found, start, body = _for_catches(data, options, written_path)
    elif isinstance(data, RawAssessment):
        if data.object_name is not None:
            chosen.setdefault("object", data.object_name)
        stock = data.stock(Uncertainty.others_of(options), has_replicates="replicates" in options)
        found = assessed_of(stock).describe()
        body = _for_stock(stock, Offers(data, assessed_of(stock)))
    else:
        found = f"Found {' and '.join(data.columns)} for {data.index[0]}-{data.index[-1]}"
        body = _UNITS + (_for_fit(data) if RECRUITMENT[0] in data else _INDEX)
    how_to_run = "Save it in this folder as study.toml, and run: jaxfish run study.toml"
    if out is not None:
        how_to_run = f"To run it, in its folder: jaxfish run {_toml(out.name)}"
    head = _HEAD.format(how_to_run=how_to_run, found=found, name=_toml(path.resolve().stem))
    lines = [f"{key} = {_toml(value)}\n" for key, value in chosen.items()]
    return "".join([head, start, *lines, body])


def _as_seen_from(study: Path | None, path: Path) -> Path:
    """A study's paths are relative to its own folder."""
    if study is None or path.is_absolute():
        return path
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, study.parent.resolve()))
    except ValueError:  # on another drive
        return path.resolve()


def _parse_option(text: str) -> tuple[str, Any]:
    key, _, value = (part.strip() for part in text.partition("="))
    known = [name for name in StockSettings.model_fields if name != "path"]
    key = checks.choice(key.removeprefix("stock."), "--set", known)
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:  # text whose quotes the shell has taken
        return key, value
    return key, value if key == "object" and not isinstance(parsed, str) else parsed


def _for_catches(raw: RawAssessment, options: dict[str, Any], path: str) -> tuple[str, str, str]:
    """What was found, the study up to its `[stock]`, and the rest."""
    data = catch_data_of(raw, None, Uncertainty.others_of(options) | {"last_year": None})
    section, guessed = assessment_section(data, path)
    if guessed:
        warn(
            f"What each index measures is guessed from its name: {', '.join(guessed)}. Check "
            "`measures` and `ages` in the study before you run it."
        )
    last_year = options.get("last_year", data.last_year)
    checks.integer(last_year, "last_year", at_least=data.years[1], at_most=data.last_year)
    recent = period_ending(last_year, data.years)
    stock = _ASSESSED_STOCK.format(last_year=last_year, recent=recent)
    fit = _RECRUITMENT.format(first=data.years[0] + data.ages[0], last=last_year)
    body = _units(data.units) + stock + fit + _advice(last_year, _ANY_POINTS)
    return data.describe(), f"{section}\n[stock]\n", body


def _units(units: Units) -> str:
    stated = [f"{key} = {_toml(unit)}" for key, unit in vars(units).items() if unit]
    return f"units = {{ {', '.join(stated)} }}  # for labels\n" if stated else _UNITS


def _advice(last_year: int, points: str) -> str:
    start_year = last_year + 2
    return _ADVICE.format(points=points, start=start_year, end=start_year + 30)


def _for_stock(stock: Stock, offers: Offers) -> str:
    assessed = assessed_of(stock)
    other_equation = "baranov" if stock.catch_equation == "pope" else "pope"

    def setting(key: str, other: object) -> str:
        """What is only assumed stays a comment, so that the run and its page go on saying so."""
        line = f"{key} = {_toml(getattr(stock, key))}  # or {_toml(other)}"
        return f"# {line}; {_ASSUMED}" if key in assessed.assumed else line

    detected = _STOCK.format(
        stock=stock,
        equation=setting("catch_equation", other_equation),
        plus_group=setting("plus_group", not stock.plus_group),
        offers=offers,
        recent=recent_years(assessed),
        fished=recently_fished_years(assessed),
    )
    fit = _for_fit(assessed.pairs.loc[: stock.last_year]) + offers.of_recruitment
    advice = _advice(stock.last_year, offers.of_points or _ANY_POINTS)
    return _units(assessed.units) + detected + fit + advice


def _for_fit(pairs: pd.DataFrame) -> str:
    text = _RECRUITMENT.format(first=pairs.index.min(), last=pairs.index.max())
    is_usable = pairs[list(RECRUITMENT)].gt(0).all(axis=1)
    if not is_usable.all():
        text += f"exclude = {pairs.index[~is_usable].tolist()}  # these lack recruits or parents\n"
    return text


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)  # TOML writes text, numbers and lists as JSON does
