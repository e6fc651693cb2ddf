"""What a model assumes about future recruitment, apart from its curve."""

from dataclasses import dataclass

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._base.years import Years
from jaxfish._recruitment.covariates import Covariates
from jaxfish._recruitment.future.covariates import CovariateValues
from jaxfish._recruitment.future.deviations import SuppliedDeviations
from jaxfish._recruitment.future.known import KnownClasses, RecruitsByYear
from jaxfish._recruitment.future.stocking import Stocking
from jaxfish._recruitment.series import RecruitmentSeries

DEFAULT_BLOCK_YEARS = 5

# The kinds of `errors`, each with the keys that apply to it.
_KEYS_OF_ERRORS = {
    "lognormal": ["deviations"],
    "resample": ["residual_years"],
    "backward": ["residual_years", "block_years"],
}


@dataclass(frozen=True, eq=False)
class RecruitmentOptions:
    """The options of future recruitment, checked as far as that needs no curve.

    Attributes:
        errors: The kind of deviations: "lognormal", "resample" or "backward".
        residual_years: The years to resample, if they are not the fitted ones.
        block_years: The length of a block of backward resampling.
        supplied: The user's own deviations, which replace the drawn ones.
        known: The year classes that are fixed.
        fixed: Those classes as the user wrote them, for messages.
        future_covariates: The values of any covariates, as the user wrote them.
        covariate_years: The years whose covariates are resampled, if they are not the fitted ones.
        stocking: The fish that are added to the wild recruits.
        bias_correction: Whether random deviations are shifted so that they leave the mean alone.
        given: The keyword arguments of `of`, so that a scenario can change them.
    """

    errors: str
    residual_years: Years | None
    block_years: int | None
    supplied: SuppliedDeviations | None
    known: KnownClasses | None
    fixed: RecruitsByYear
    future_covariates: object
    covariate_years: Years | None
    stocking: Stocking | None
    bias_correction: bool
    given: dict[str, object]

    @classmethod
    def of(
        cls,
        series: RecruitmentSeries,
        *,
        errors: str,
        residual_years: Years | None,
        block_years: int | None,
        deviations: pd.DataFrame | None,
        fixed: RecruitsByYear | None,
        future_covariates: object,
        covariate_years: Years | None,
        stocking: object,
        bias_correction: bool,
    ) -> "RecruitmentOptions":
        """The keyword arguments are those of `Model`."""
        checks.choice(errors, "errors", _KEYS_OF_ERRORS)
        of_errors = {
            "residual_years": residual_years,
            "block_years": block_years,
            "deviations": deviations,
        }
        for key, value in of_errors.items():
            if value is not None and key not in _KEYS_OF_ERRORS[errors]:
                raise InputError(f"does not apply with errors = '{errors}'", key)
        if block_years is None and errors == "backward":
            block_years = DEFAULT_BLOCK_YEARS

        first_year = series.last_year + 1
        known = None
        if fixed is not None and fixed != {}:
            known = KnownClasses.of(fixed, first_year)
            known.warn_if_far_from(series.pairs["recruits"], first_year)
        supplied = None if deviations is None else SuppliedDeviations.of(deviations, first_year)
        with within("stocking"):
            releases = Stocking.of(stocking, first_year)
        if releases is not None:
            releases.warn_if_far_above(series.pairs["recruits"].max())
            if known is not None:
                releases.warn_if_above_fixed(known, first_year)
        further = {
            "future_covariates": future_covariates,
            "covariate_years": covariate_years,
            "stocking": stocking,
            "bias_correction": bias_correction,
        }
        return cls(
            errors=errors,
            residual_years=residual_years,
            block_years=block_years,
            supplied=supplied,
            known=known,
            fixed=fixed or {},
            future_covariates=future_covariates,
            covariate_years=covariate_years,
            stocking=releases,
            bias_correction=checks.switch(bias_correction, "bias_correction"),
            given={"errors": errors, **of_errors, "fixed": fixed, **further},
        )

    def covariate_values(
        self, covariates: Covariates | None, series: RecruitmentSeries
    ) -> CovariateValues | None:
        """The checked future of the recruitment's covariates, if it has any."""
        if covariates is not None:
            return CovariateValues.of(
                covariates, series, self.future_covariates, self.covariate_years
            )
        for key in ("future_covariates", "covariate_years"):
            if getattr(self, key) is not None:
                raise InputError("applies only to recruitment that has `covariates`", key)
        return None

    def check_resampling(self, series: RecruitmentSeries) -> None:
        """Refuse years to resample that no fit could serve.

        This spares the user a wait for a posterior that is yet to be sampled.
        """
        pool = series.select(self.residual_years, "residual_years")
        if self.block_years is not None:
            checks.integer(self.block_years, "block_years", at_least=1, at_most=len(pool))
