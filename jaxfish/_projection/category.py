"""FRA's category of a rule: how it compares with the basic rule at two betas.

One is the standard beta of 0.8. The other is the 50 % beta: the largest at which the basic rule
has the SSB above the target, ten years after it starts, with a chance of at least 50 %.
"""

import bisect
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from jaxfish._rules.rule import STANDARD_BETA

Performance: TypeAlias = Mapping[str, float]  # a row of `performance.csv`

_BETAS = [hundredths / 100 for hundredths in range(256)]  # among which the 50 % beta is sought
_MOST_GUESSES = 3  # of that beta, before it is bisected for
_CATEGORIES = (  # a row for each target score, and a column for each risk score
    (0.0, 0.0, 0.0),
    (1.0, 2.0, 2.5),
    (1.5, 2.5, 3.0),
)


@dataclass(frozen=True)
class BasicRuleBaseline:
    """The performance of the basic rule that other rules are scored against.

    A chance is that of an SSB above the target after ten years. A risk is that of an SSB below the
    limit in any of those years.

    Attributes:
        beta_50: The 50 % beta, or None if not even beta 0 reaches 50 %.
        standard_chance: The chance at the standard beta.
        standard_risk: The risk at the standard beta.
        chance_50: The chance at the 50 % beta. If no beta reaches 50 %, or all do, it is 0.5.
        risk_50: The risk at the 50 % beta, or else at the beta that comes nearest.
    """

    beta_50: float | None
    standard_chance: float
    standard_risk: float
    chance_50: float
    risk_50: float

    @classmethod
    def of(
        cls, run: Callable[[float], Performance], known: Mapping[float, Performance]
    ) -> "BasicRuleBaseline":
        """Find the baseline, with as few new runs as possible.

        Args:
            run: Simulates the basic rule at a beta.
            known: Its performance at the betas that have been simulated already.
        """

        @functools.cache
        def performance_at(beta: float) -> Performance:
            return known[beta] if beta in known else run(beta)

        reaching = _count_reaching_betas(performance_at, known)
        nearest_beta = _BETAS[max(reaching - 1, 0)]
        crosses_50 = 0 < reaching < len(_BETAS)
        at_standard = performance_at(STANDARD_BETA)
        at_nearest = performance_at(nearest_beta)
        return cls(
            beta_50=nearest_beta if reaching > 0 else None,
            standard_chance=at_standard["p_above_target"],
            standard_risk=at_standard["p_ever_below_limit"],
            chance_50=at_nearest["p_above_target"] if crosses_50 else 0.5,
            risk_50=at_nearest["p_ever_below_limit"],
        )

    def category(self, performance: Performance) -> float:
        """The category of a rule with this performance, from 0 for the worst to 3 for the best."""
        target_score = self._target_score(performance["p_above_target"])
        risk_score = self._risk_score(performance["p_ever_below_limit"])
        return _CATEGORIES[target_score][risk_score]

    def _target_score(self, chance: float) -> int:
        if chance >= self.standard_chance >= self.chance_50:
            return 2
        if chance >= 0.99 * self.chance_50:
            return 1
        return 0

    def _risk_score(self, risk: float) -> int:
        has_no_risk = self.standard_risk == 0 and self.risk_50 == 0
        if has_no_risk or risk <= self.standard_risk:
            return 2
        if risk <= self.risk_50:
            return 1
        return 0


def _count_reaching_betas(
    performance_at: Callable[[float], Performance], known: Mapping[float, Performance]
) -> int:
    """How many of `_BETAS` reach 50 %. The chance falls as beta rises, so those are the first."""

    def misses(beta: float) -> bool:
        return performance_at(beta)["p_above_target"] < 0.5

    # The betas that are known narrow the bisection at no cost.
    tried = [index for index, beta in enumerate(_BETAS) if beta in known]
    high = min((index for index in tried if misses(_BETAS[index])), default=len(_BETAS))
    low = max((index + 1 for index in tried if index < high), default=0)

    # The line through the two chances that are nearest to 50 % mostly points at the answer.
    for _ in range(_MOST_GUESSES):
        chances = {index: performance_at(_BETAS[index])["p_above_target"] for index in tried}
        nearest = sorted(chances, key=lambda index: abs(chances[index] - 0.5))[:2]
        if low == high or len({chances[index] for index in nearest}) < 2:
            break
        one, other = nearest
        crossing = one + (0.5 - chances[one]) * (other - one) / (chances[other] - chances[one])
        guess = min(max(int(crossing), low), high - 1)
        low, high = (low, guess) if misses(_BETAS[guess]) else (guess + 1, high)
        tried.append(guess)
    return bisect.bisect(_BETAS, False, low, high, key=misses)
