"""The tables that describe the stock and its future."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, ValidationInfo, field_validator

from jaxfish._base import checks, limits
from jaxfish._base.years import Years
from jaxfish._recruitment.bayes.plan import SAMPLER
from jaxfish._recruitment.diagnostics.diagnose import diagnose
from jaxfish._recruitment.fit import fit_recruitment
from jaxfish._stock.future import Biology, Fishing, Trait
from jaxfish._stock.mortality import CatchEquation
from jaxfish._study.settings.section import Forwarded, Section, checked_by, defaults_of

_FIT = defaults_of(fit_recruitment)
_Refits = Annotated[int, checked_by(checks.integer, at_least=0, at_most=limits.REFITS)]


class StockSettings(Section):
    """`[stock]`: the arguments of `read_stock`."""

    path: Forwarded[str | Path | None] = None
    object: Forwarded[str | None] = None
    catch_equation: Forwarded[CatchEquation | None] = None
    plus_group: Forwarded[bool | None] = None
    last_year: Forwarded[int | None] = None
    natural_mortality: Forwarded[float | Sequence[float] | None] = None
    maturity: Forwarded[float | Sequence[float] | None] = None
    m_before_spawning: Forwarded[float | Sequence[float] | None] = None
    f_before_spawning: Forwarded[float | Sequence[float] | None] = None
    units: Forwarded[Mapping[str, str] | None] = None
    replicates: Forwarded[str | Path | bool | None] = None
    numbers_sd: Forwarded[float | Sequence[float] | None] = None
    centre_replicates: Forwarded[bool | None] = None


class DensitySettings(Section):
    """`biology.density`."""

    traits: Forwarded[Sequence[str] | None] = None
    years: Forwarded[Years | None] = None
    start_year: Forwarded[int | None] = None
    noise: Forwarded[bool | None] = None


class BiologySettings(Section):
    """`[biology]`: the arguments of `Biology`."""

    years: Forwarded[Years | None] = None
    weight: Forwarded[Trait | None] = None
    catch_weight: Forwarded[Trait | None] = None
    maturity: Forwarded[Trait | None] = None
    natural_mortality: Forwarded[Trait | None] = None
    density: DensitySettings | None = None
    process_sd: Forwarded[float | Sequence[float] | None] = None

    def as_biology(self) -> Biology:
        return Biology(**self.as_dict())


class FishingSettings(Section):
    """`[fishing]`: the arguments of `Fishing`."""

    years: Forwarded[Years | None] = None
    current: Forwarded[float | Sequence[float] | None] = None
    selectivity_years: Forwarded[Years | None] = None

    def as_fishing(self) -> Fishing:
        return Fishing(**self.as_dict())


class RegimeSettings(Section):
    """`recruitment.regimes`."""

    breaks: Forwarded[Sequence[int | str] | None] = None
    labels: Forwarded[Sequence[str] | Sequence[Sequence[str]] | None] = None
    future: Forwarded[str | Mapping[str, float] | None] = None
    shared: Forwarded[Sequence[str] | None] = None
    switching: Forwarded[bool | Mapping[str, Mapping[str, float]] | None] = None


class SamplerSettings(Section):
    """`recruitment.sampler`."""

    chains: Forwarded[int] = SAMPLER["chains"]
    warmup: Forwarded[int] = SAMPLER["warmup"]
    samples: Forwarded[int] = SAMPLER["samples"]
    draws: Forwarded[int] = SAMPLER["draws"]


class StockingSettings(Section):
    """`recruitment.stocking`."""

    released: Forwarded[float | Mapping[int | str, float] | None] = None
    survival: Forwarded[float | Sequence[float] | None] = None
    past: Forwarded[Mapping[int | str, float] | None] = None
    in_reference_points: Forwarded[bool | None] = None


class CurveParameters(Section):
    """`recruitment.parameters`, which take the place of a fit."""

    a: Forwarded[float | None] = None
    b: Forwarded[float | None] = None
    steepness: Forwarded[float | None] = None
    r0: Forwarded[float | None] = None
    sd: Forwarded[float]
    rho: Forwarded[float] = 0.0


class _FurtherParameters(CurveParameters):
    """The same, with those of a user's own curve or of covariates, which `Recruitment` checks."""

    model_config = ConfigDict(extra="allow")


class FitSettings(Section):
    """The keys of `[recruitment]` that are arguments of `fit_recruitment`."""

    curve: Forwarded[str | Sequence[str]] = _FIT["curve"]
    loss: Forwarded[str | Sequence[str]] = _FIT["loss"]
    autocorrelation: Forwarded[str | Sequence[str]] = _FIT["autocorrelation"]
    years: Forwarded[Years | None] = None
    exclude: Forwarded[Years | None] = None
    regimes: RegimeSettings | None = None
    average: Forwarded[str | Sequence[float] | None] = None
    smoothness: Forwarded[float] = _FIT["smoothness"]
    shape: Forwarded[float | None] = None
    method: Forwarded[Literal["likelihood", "bayes"]] = _FIT["method"]
    priors: Forwarded[Mapping[str, object] | None] = None
    sampler: SamplerSettings | None = None
    covariates: Forwarded[str | Path | None] = None
    bounds: Forwarded[Mapping[str, Sequence[float]] | None] = None


class RecruitmentSettings(FitSettings):
    """`[recruitment]`: the fit or what takes its place, and the arguments of `Model`."""

    posterior: Forwarded[str | Path | None] = None
    parameters: CurveParameters | None = None
    errors: Forwarded[Literal["lognormal", "resample", "backward"]] = "lognormal"
    residual_years: Forwarded[Years | None] = None
    block_years: Forwarded[int | None] = None
    deviations: Forwarded[str | Path | None] = None
    fixed: Forwarded[Mapping[int | str, float] | None] = None
    future_covariates: Forwarded[Mapping[str, object] | None] = None
    covariate_years: Forwarded[Years | None] = None
    stocking: StockingSettings | None = None
    bias_correction: Forwarded[bool] = True

    @field_validator("parameters", mode="wrap")
    @classmethod
    def _with_further_keys(
        cls, table: object, usual: Callable[[object], object], earlier: ValidationInfo
    ) -> object:
        if callable(earlier.data.get("curve")) or earlier.data.get("covariates") is not None:
            return _FurtherParameters.model_validate(table)
        return usual(table)

    @property
    def fit_keys(self) -> list[str]:
        """The keys that decide the fit."""
        return list(FitSettings.model_fields)

    @property
    def future_keys(self) -> list[str]:
        """The keys that say how future recruitment deviates from the curve."""
        of_curve = {*self.fit_keys, "posterior", "parameters"}
        return [key for key in type(self).model_fields if key not in of_curve]


class DiagnosticsSettings(Section):
    """`[diagnostics]`."""

    bootstrap: _Refits = defaults_of(diagnose)["bootstrap"]
