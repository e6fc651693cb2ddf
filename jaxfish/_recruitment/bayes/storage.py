"""A posterior as one file: a NumPy archive of plain arrays with a JSON header, and no pickles.

The header has the format and its version, the use, the excluded years, the settings and the models.
The arrays are "years", "pairs", and those of each model, whose names begin with its number.

Version 2 adds covariates, regimes that switch, and the name and some values of a user's own curve.
A posterior that has none of those is written as version 1.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.overrides import plain
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.bayes.use import PosteriorUse
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.curves import Curve, name_of
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.own_curve import OwnCurve
from jaxfish._recruitment.regimes import RegimeLayout
from jaxfish._recruitment.switching import is_switching

FORMAT = "jaxfish posterior"
FORMAT_VERSIONS = (1, 2)
_CURVES_OF_VERSION_1 = ("hockey_stick", "smooth_hockey_stick", "beverton_holt", "ricker")

# The fields of `ModelSamples` that are one array each.
_ARRAYS = ("diverged", "chances", "pointwise", "r_hat", "ess", "log_marginal", "log_marginal_se")
# What reading raises if the file is cut short, or is another kind of file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError, MemoryError)


class Contents(NamedTuple):
    """What the file holds. `PosteriorSamples` describes the fields."""

    data: pd.DataFrame
    sampled: list[ModelSamples]
    use: PosteriorUse
    excluded: list[int]
    settings: dict[str, Any]
    unfished_spr: float | None


FIELDS = Contents._fields


def pack(contents: Contents) -> bytes:
    methods = [samples.model.method for samples in contents.sampled]
    use = dict(vars(contents.use))
    if not is_switching(use["switching"]):
        del use["switching"]
    covariates = methods[0].covariates
    has_first_curves = all(method.curve in _CURVES_OF_VERSION_1 for method in methods)
    is_plain = has_first_curves and covariates is None and "switching" not in use
    header = {
        "format": FORMAT,
        "format_version": 1 if is_plain else 2,
        "use": use,
        "unfished_spr": contents.unfished_spr,
        "covariates": None if covariates is None else covariates.names,
        "excluded": contents.excluded,
        "settings": contents.settings,
        "models": [_model_record(samples.model) for samples in contents.sampled],
    }
    arrays = {
        "header": np.array(json.dumps(header, default=plain)),
        "years": contents.data.index.to_numpy(),
        "pairs": contents.data.to_numpy(),
    }
    if covariates is not None:
        arrays["covariate_years"] = covariates.table.index.to_numpy()
        arrays["covariates"] = covariates.table.to_numpy()
    for number, samples in enumerate(contents.sampled):
        if isinstance(samples.model.method.curve, OwnCurve):
            arrays[f"{number}_curve"] = _values_of_curve(samples, contents.data)
        for name in _ARRAYS:
            arrays[f"{number}_{name}"] = getattr(samples, name)
        for kind, draws in (("posterior", samples.posterior), ("prior", samples.prior)):
            arrays[f"{number}_{kind}_values"] = draws.values
            arrays[f"{number}_{kind}_layout"] = draws.layout
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    return file.getvalue()


def _model_record(model: BayesianModel) -> dict[str, object]:
    method = model.method
    record: dict[str, object] = {
        "method": method.names | {"smoothness": method.smoothness},
        "layouts": [dataclasses.asdict(layout) for layout in model.layouts],
    }
    if method.family.bent_by == "shape":
        record["method"] = method.names | method.bends
    if isinstance(method.curve, OwnCurve):
        return record | {"own_parameters": method.curve.parameters}
    return record


def _values_of_curve(samples: ModelSamples, pairs: pd.DataFrame) -> np.ndarray:
    """What a user's curve gives in and around the data, by which the function is recognised."""
    model = samples.model
    parameters = samples.posterior.thinned(8).of_regime(model, 0)
    ssb = np.geomspace(pairs["ssb"].min() / 100, pairs["ssb"].max() * 100, 64)[:, None]
    return np.asarray(model.method.family.at(ssb, parameters, model.method.bend))


def unpack(content: bytes, functions: list[Callable], covariates: Covariates | None) -> Contents:
    """`functions` has any curves of the user's own, and `covariates` replace the saved ones."""
    try:
        return _read(content, functions, covariates)
    except InputError:  # which is a ValueError, but has its own message
        raise
    except _DAMAGE:
        raise InputError("is not a whole posterior saved by jaxfish") from None


def _read(content: bytes, functions: list[Callable], newer: Covariates | None) -> Contents:
    entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if sum(entry.file_size for entry in entries) > limits.RESULT_BYTES:
        raise InputError(f"would expand to more than {limits.RESULT_BYTES >> 30} GB")
    arrays = np.load(io.BytesIO(content), allow_pickle=False)
    header = json.loads(arrays["header"].item())
    if header["format"] != FORMAT or header["format_version"] not in FORMAT_VERSIONS:
        raise InputError("was written by a newer jaxfish; upgrade to read it")
    years = pd.Index(arrays["years"], name="year")
    pairs = pd.DataFrame(arrays["pairs"], years, ["ssb", "recruits"])
    covariates = _read_covariates(header.get("covariates"), arrays, years, newer)
    sampled = []
    for number, record in enumerate(header["models"]):
        model = _read_model(record, _read_curve(record, functions), covariates)
        sampled.append(_read_samples(model, arrays, number))
        if isinstance(model.method.curve, OwnCurve):
            found = _values_of_curve(sampled[-1], pairs)
            if not np.allclose(found, arrays[f"{number}_curve"], 1e-9, 0, equal_nan=True):
                problem = f"was fitted with another function than this {model.method.curve}"
                raise InputError(f"{problem}; pass that one, or sample again")
    use = PosteriorUse(**header["use"])
    unfished_spr = header.get("unfished_spr")
    return Contents(pairs, sampled, use, header["excluded"], header["settings"], unfished_spr)


def _read_covariates(
    names: list[str] | None,
    arrays: np.lib.npyio.NpzFile,
    fitted: pd.Index,
    newer: Covariates | None,
) -> Covariates | None:
    saved = None
    if names is not None:
        years = pd.Index(arrays["covariate_years"], name="year")
        saved = Covariates(pd.DataFrame(arrays["covariates"], years, names)).fitted_to(fitted)
    if newer is None:
        return saved
    if saved is not None and set(newer.names) == set(saved.names):
        newer = Covariates(newer.table[saved.names], saved.fitted_years)
        if np.allclose(newer.at(fitted), saved.at(fitted), rtol=1e-9, atol=1e-12):
            return newer
    raise InputError("was not fitted to these covariates; leave them out, or sample again")


def _read_curve(record: Mapping[str, Any], functions: list[Callable]) -> Curve:
    name = record["method"]["curve"]
    if "own_parameters" not in record:
        return str(name)
    parameters = tuple(record["own_parameters"])
    for function in functions:
        if name_of(function) == name:
            curve = OwnCurve.of(function, name, parameters)
            if set(curve.parameters) == set(parameters):
                return dataclasses.replace(curve, parameters=parameters)
    needed = f"{name}(ssb, {', '.join(parameters)})"
    raise InputError(f"was fitted with a curve of your own; pass the function {needed} as `curve`")


def _read_model(
    record: Mapping[str, Any], curve: Curve, covariates: Covariates | None
) -> BayesianModel:
    layouts = [
        RegimeLayout(
            breaks=tuple(layout["breaks"]),
            labels=tuple(layout["labels"]),
            future=layout["future"],
            shared=tuple(layout["shared"]),
        )
        for layout in record["layouts"]
    ]
    method = FitMethod(**record["method"] | {"curve": curve}, covariates=covariates)
    return BayesianModel(method, tuple(layouts))


def _read_samples(model: BayesianModel, arrays: np.lib.npyio.NpzFile, number: int) -> ModelSamples:
    def draws(kind: str) -> ParameterDraws:
        return ParameterDraws(arrays[f"{number}_{kind}_values"], arrays[f"{number}_{kind}_layout"])

    # Indexing by () gives a single number as a number, and leaves any other array as it is.
    fields: dict[str, Any] = {name: arrays[f"{number}_{name}"][()] for name in _ARRAYS}
    return ModelSamples(model, draws("posterior"), draws("prior"), **fields)
