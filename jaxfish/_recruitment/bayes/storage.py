"""A posterior as one file: a NumPy archive of plain arrays with a JSON header. It holds no pickles."""

import dataclasses
import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._base.overrides import plain
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.fitting.estimate import FitMethod
from jaxfish._recruitment.regimes import RegimeLayout

FORMAT, FORMAT_VERSION = "jaxfish posterior", 1
_ARRAYS = ("diverged", "chances", "pointwise", "r_hat", "ess", "log_marginal", "log_marginal_se")


def pack(sampled: list[ModelSamples], pairs: pd.DataFrame, facts: dict[str, Any]) -> bytes:
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, **facts}
    header["models"] = [dataclasses.asdict(each.model) for each in sampled]
    arrays: dict[str, Any] = {"header": json.dumps(header, default=plain)}
    arrays |= {"years": pairs.index.to_numpy(), "pairs": pairs.to_numpy()}
    for number, each in enumerate(sampled):
        arrays |= {f"{number}_{name}": getattr(each, name) for name in _ARRAYS}
        for kind in ("posterior", "prior"):
            arrays |= {
                f"{number}_{kind}_{name}": array
                for name, array in vars(getattr(each, kind)).items()
            }
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    return file.getvalue()


def unpack(content: bytes) -> tuple[list[ModelSamples], pd.DataFrame, dict[str, Any]]:
    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > limits.RESULT_BYTES
        ):
            raise InputError(f"would expand to more than {limits.RESULT_BYTES >> 30} GB")
        arrays = np.load(io.BytesIO(content), allow_pickle=False)
        header = json.loads(arrays["header"].item())
        if (header.pop("format"), header.pop("format_version")) != (FORMAT, FORMAT_VERSION):
            raise InputError("was written by a newer jaxfish; upgrade to read it")
        sampled = [
            _sampled(model, arrays, number) for number, model in enumerate(header.pop("models"))
        ]
        return (
            sampled,
            pd.DataFrame(
                arrays["pairs"], pd.Index(arrays["years"], name="year"), ["ssb", "recruits"]
            ),
            header,
        )
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, ValueError, EOFError, MemoryError):
        raise InputError("is not a whole posterior saved by jaxfish") from None


def _sampled(model: dict[str, Any], arrays: Any, number: int) -> ModelSamples:
    layouts = (
        RegimeLayout(
            **{
                key: tuple(value) if isinstance(value, list) else value
                for key, value in layout.items()
            }
        )  # type: ignore[arg-type]
        for layout in model["layouts"]
    )
    posterior, prior = (
        ParameterDraws(*(arrays[f"{number}_{kind}_{name}"] for name in ("values", "layout")))
        for kind in ("posterior", "prior")
    )
    figures = {name: arrays[f"{number}_{name}"][()] for name in _ARRAYS}
    return ModelSamples(
        BayesianModel(FitMethod(**model["method"]), tuple(layouts)), posterior, prior, **figures
    )
