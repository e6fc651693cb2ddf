"""Future recruitment: which curve each iteration follows, and how each year deviates from it.

A `RecruitmentProcess` is the model. `sampler.py` adds the years and the random streams of a run.
"""

from collections.abc import Mapping
from typing import Self, TypeAlias

import jax
import numpy as np
from jaxtyping import Float

from jaxfish._base import checks
from jaxfish._base.display import short
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._recruitment.curves import Curves, parameter_names
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.future.chain import RegimeChain
from jaxfish._recruitment.future.covariates import CovariateEffects
from jaxfish._recruitment.future.deviations import LognormalDeviations, SuppliedDeviations
from jaxfish._recruitment.future.known import KnownClasses
from jaxfish._recruitment.future.options import RecruitmentOptions
from jaxfish._recruitment.future.replicates import ReplicatedRecruitment
from jaxfish._recruitment.future.resampling import ResampledDeviations
from jaxfish._recruitment.future.stocking import Stocking
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._stock.noise import BiologyNoise

RandomDeviations: TypeAlias = LognormalDeviations | ResampledDeviations

_PROBED_SSB = np.geomspace(1e-8, 100, 41)  # as shares of the highest assessed SSB


def residual(recruits: Values, expected: Values) -> Values:
    """log(recruits / curve), kept finite where the stock is gone."""
    xp = namespace(recruits, expected)
    return xp.log(xp.maximum(recruits, 1e-30) / xp.maximum(expected, 1e-30))


class RecruitmentProcess(Pytree):
    """The future recruitment of each member of an ensemble.

    Attributes:
        curves: The curve of each row of the ensemble. Without a `chain` or `replicates`, the rows
            are the members.
        weights: The share of the iterations that follow each member, up to a common factor.
        errors: The random deviations of each row.
        supplied: The user's own deviations, which replace the random ones.
        known: The year classes that are fixed.
        covariates: What any covariates add to the log recruits of each row.
        chain: How the members go from row to row, if their regimes switch.
        stocking: The fish that are added to the wild recruits.
        noise: The parts of the biology that are random.
        replicates: Those of the assessment, in a projection that starts from them.
    """

    curves: Curves
    weights: Float[Values, " members"]
    errors: RandomDeviations
    supplied: SuppliedDeviations | None
    known: KnownClasses | None
    covariates: CovariateEffects | None
    chain: RegimeChain | None
    stocking: Stocking | None
    noise: BiologyNoise
    replicates: ReplicatedRecruitment | None = None

    @classmethod
    def of(
        cls,
        members: Ensemble,
        series: RecruitmentSeries,
        options: RecruitmentOptions,
        noise: BiologyNoise,
    ) -> "RecruitmentProcess":
        _check_autocorrelation(members, series, options)
        errors: RandomDeviations
        if options.errors == "lognormal":
            errors = _lognormal_of(members, series.last_year, options.bias_correction)
        else:
            errors = ResampledDeviations.of(
                members,
                series,
                options.residual_years,
                options.block_years,
                options.bias_correction,
            )
        curves = _curves_of(members)
        _check_own_curves(curves, series)
        values = options.covariate_values(members.covariates, series)
        return cls(
            curves=curves,
            weights=members.column("weight")[: members.size],
            errors=errors,
            supplied=options.supplied,
            known=options.known,
            covariates=None if values is None else CovariateEffects.of(members, values),
            chain=None if members.transitions is None else RegimeChain(members.transitions),
            stocking=options.stocking,
            noise=noise,
        )

    @property
    def parameter_names(self) -> list[str]:
        """Those that `scaled` takes a factor for."""
        return [*parameter_names(self.curves.names), "sd", "rho"]

    @property
    def lasting_shares(self) -> Float[np.ndarray, "regimes members"]:
        """The share of the far future that each member spends in each of its rows."""
        return (
            np.ones((1, len(self.weights))) if self.chain is None else self.chain.lasting_shares()
        )

    def most_recruits_per_ssb(self, highest_ssb: float) -> Float[np.ndarray, " members"]:
        """What each member's curve gives at best in the far future, which as a rule is at no SSB.

        Over regimes and covariates, it is the geometric mean.
        """
        ssb = np.append(1e-25, highest_ssb * _PROBED_SSB)[:, None]
        by_row = (self.curves(ssb) / ssb).max(axis=0)
        if self.covariates is not None:
            by_row = by_row * self.covariates.lasting_factor()
        shares = self.lasting_shares
        return (by_row.reshape(shares.shape) ** shares).prod(axis=0)

    @property
    def is_fixed_for_good(self) -> bool:
        """Whether the recruits are fixed from some year on, so that the curve no longer matters."""
        return self.known is not None and bool(self.known.is_known[-1])

    def row(self, member: Values, replicate: Values | None) -> Values:
        """The row that a member starts in, in any replicate."""
        return member if self.replicates is None else self.replicates.row(member, replicate)

    def of_row(self, row: Values, replicate: Values | None) -> tuple[Curves, RandomDeviations]:
        """The curve and the deviations of one row, or of one row for each iteration."""
        curves = jax.tree.map(lambda values: values[row], self.curves)
        errors = self.errors.of_member(row)
        latest = None if self.replicates is None else self.replicates.latest
        if latest is None or not isinstance(errors, LognormalDeviations):
            return curves, errors
        # The curve is the estimate's, but the residuals are those of the replicate's own pairs.
        last, earlier = (
            residual(curves(parents) * factors[replicate], curves(own_parents[replicate]))
            for parents, own_parents, factors in zip(*latest, strict=True)
        )
        return curves, errors._replace(
            last_residual=errors.last_residual + last,
            earlier_residual=errors.earlier_residual + earlier,
        )

    def only(self, member: int) -> Self:
        """The process with no other member. Its structure stays, and so kernels can be reused."""
        rows = np.arange(member, len(self.curves.kind), len(self.weights))
        return self._replace(
            curves=jax.tree.map(lambda values: values[rows], self.curves),
            weights=np.ones(1),
            errors=self.errors.only(rows),
            covariates=None if self.covariates is None else self.covariates.only(rows),
            chain=jax.tree.map(lambda values: values[[member]], self.chain),
        )

    def scaled(
        self, factors: Mapping[str, Values], parents: tuple[Values, Values], recruits: Values
    ) -> Self:
        """The process with other parameters. The residuals of the past move with the curve.

        Args:
            factors: What each of the `parameter_names` is multiplied by.
            parents: The SSBs of the past recruits, the latest first, before and after any change to
                the assessment. Each has one column, or one for each row.
            recruits: What the latest of those recruits are multiplied by.
        """
        parameters = {name: each * factors[name] for name, each in self.curves.parameters.items()}
        curves = self.curves._replace(parameters=parameters)
        ssb_before, ssb_after = parents
        expected_before = self.curves(ssb_before)
        expected_after = curves(ssb_after)
        is_latest = np.arange(len(expected_before))[:, None] == 0
        recruits_factor = 1 + is_latest * (recruits - 1)
        shifts = residual(expected_before * recruits_factor, expected_after)
        return self._replace(curves=curves, errors=self.errors.scaled(factors, shifts))


def _curves_of(members: Ensemble) -> Curves:
    names = sorted(set(members.curves), key=str)
    positions = {name: position for position, name in enumerate(names)}
    return Curves(
        names=tuple(names),
        kind=np.array([positions[curve] for curve in members.curves]),
        parameters={
            name: np.nan_to_num(members.column(name), nan=1.0) for name in parameter_names(names)
        },
        bend=members.column("bend"),
    )


def _check_own_curves(curves: Curves, series: RecruitmentSeries) -> None:
    """Refuse a user's curve that has no value at an SSB that the stock might come to."""
    if not curves.has_own:
        return
    ssb = np.append(0, series.pairs["ssb"].max() * _PROBED_SSB)
    with np.errstate(all="ignore"):
        recruits = curves(ssb[:, None])
    if not np.isfinite(recruits).all():
        at, row = np.argwhere(~np.isfinite(recruits))[0]
        values = ", ".join(f"{name} = {each[row]:.4g}" for name, each in curves.parameters.items())
        found = f"gives {recruits[at, row]} recruits at an SSB of {short(ssb[at])}, with {values}"
        raise InputError(f"{found}; expected a number at every SSB from 0 on", "curve")


def _lognormal_of(members: Ensemble, last_year: int, corrects_bias: bool) -> LognormalDeviations:
    """The members' lognormal deviations. A past residual that does not exist counts as 0."""
    latest = members.residuals.reindex(columns=[last_year, last_year - 1]).to_numpy()
    last, earlier = np.nan_to_num(latest, posinf=0, neginf=0).T
    return LognormalDeviations(
        members.column("sd"), members.column("rho"), last, earlier, corrects_bias
    )


def _check_autocorrelation(
    members: Ensemble, series: RecruitmentSeries, options: RecruitmentOptions
) -> None:
    """Refuse what autocorrelated deviations cannot go with, if any member has them."""
    rho = members.column("rho")
    if not rho.any():
        return
    if options.errors != "lognormal":
        found = f"'{options.errors}' with a rho of {rho[rho != 0][0]:.3g}"
        raise InputError(f"found {found}; resampled residuals have no autocorrelation", "errors")
    if options.supplied is not None:
        return
    advice = (
        "autocorrelated deviations start from that year's residual, even if it is not fitted. "
        "Set an earlier stock.last_year, or do without autocorrelation"
    )
    series.positive([series.last_year], None, advice)
    if members.covariates is not None:
        members.covariates.check_covers([series.last_year], advice)
    for item, value in options.fixed.items():  # a class of 0 has no residual to hand on
        checks.number(value, f"fixed.{item}", at_least=0, above=0)
    known, stocking = options.known, options.stocking
    if known is not None and stocking is not None:
        has_no_wild = known.is_known & (
            known.recruits <= stocking.released * stocking.survival.max()
        )
        if has_no_wild.any():
            year = series.last_year + 1 + has_no_wild.argmax()
            problem = f"found no more recruits than released fish in {year}, expected their total"
            raise InputError(problem, "fixed")
