"""A posterior as one file: a NumPy archive of plain arrays with a JSON header, and no pickles.

The header has the format and its version, the use, the excluded years, the settings and the models.
The arrays are "years", "pairs", and those of each model, whose names begin with its number.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.overrides import plain
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.bayes.use import PosteriorUse
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.regimes import RegimeLayout

FORMAT = "jaxfish posterior"
FORMAT_VERSION = 1

# The fields of `ModelSamples` that are one array each.
_ARRAYS = ("diverged", "chances", "pointwise", "r_hat", "ess", "log_marginal", "log_marginal_se")
# What reading raises if the file is cut short, or is another kind of file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError, MemoryError)


class Contents(NamedTuple):
    """What the file holds. `PosteriorSamples` describes the fields."""

    pairs: pd.DataFrame
    sampled: list[ModelSamples]
    use: PosteriorUse
    excluded: list[int]
    settings: dict[str, object]


def pack(contents: Contents) -> bytes:
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "use": vars(contents.use),
        "excluded": contents.excluded,
        "settings": contents.settings,
        "models": [dataclasses.asdict(samples.model) for samples in contents.sampled],
    }
    arrays = {
        "header": np.array(json.dumps(header, default=plain)),
        "years": contents.pairs.index.to_numpy(),
        "pairs": contents.pairs.to_numpy(),
    }
    for number, samples in enumerate(contents.sampled):
        for name in _ARRAYS:
            arrays[f"{number}_{name}"] = getattr(samples, name)
        for kind, draws in (("posterior", samples.posterior), ("prior", samples.prior)):
            arrays[f"{number}_{kind}_values"] = draws.values
            arrays[f"{number}_{kind}_layout"] = draws.layout
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(content: bytes) -> Contents:
    try:
        return _read(content)
    except InputError:  # which is a ValueError, but has its own message
        raise
    except _DAMAGE:
        raise InputError("is not a whole posterior saved by jaxfish") from None


def _read(content: bytes) -> Contents:
    entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if sum(entry.file_size for entry in entries) > limits.RESULT_BYTES:
        raise InputError(f"would expand to more than {limits.RESULT_BYTES >> 30} GB")
    arrays = np.load(io.BytesIO(content), allow_pickle=False)
    header = json.loads(arrays["header"].item())
    if (header["format"], header["format_version"]) != (FORMAT, FORMAT_VERSION):
        raise InputError("was written by a newer jaxfish; upgrade to read it")
    models = [_read_model(record) for record in header["models"]]
    years = pd.Index(arrays["years"], name="year")
    return Contents(
        pairs=pd.DataFrame(arrays["pairs"], years, ["ssb", "recruits"]),
        sampled=[_read_samples(model, arrays, number) for number, model in enumerate(models)],
        use=PosteriorUse(**header["use"]),
        excluded=header["excluded"],
        settings=header["settings"],
    )


def _read_model(record: Mapping[str, Any]) -> BayesianModel:
    layouts = [
        RegimeLayout(
            breaks=tuple(layout["breaks"]),
            labels=tuple(layout["labels"]),
            future=layout["future"],
            shared=tuple(layout["shared"]),
        )
        for layout in record["layouts"]
    ]
    return BayesianModel(FitMethod(**record["method"]), tuple(layouts))


def _read_samples(model: BayesianModel, arrays: np.lib.npyio.NpzFile, number: int) -> ModelSamples:
    def draws(kind: str) -> ParameterDraws:
        return ParameterDraws(arrays[f"{number}_{kind}_values"], arrays[f"{number}_{kind}_layout"])

    # Indexing by () gives a single number as a number, and leaves any other array as it is.
    fields: dict[str, Any] = {name: arrays[f"{number}_{name}"][()] for name in _ARRAYS}
    return ModelSamples(model, draws("posterior"), draws("prior"), **fields)
