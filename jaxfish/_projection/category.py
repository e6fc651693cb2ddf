"""FRA's category of an alternative rule: how it compares with the basic rule at beta 0.8 and at the 50 % beta."""

import bisect
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from jaxfish._rules.rule import STANDARD_BETA

_STEPS, _MOST_STEPS = 100, 255  # the 50 % beta is sought in steps of 0.01, up to 2.55
_CATEGORIES = ((0, 0, 0), (1, 2, 2.5), (1.5, 2.5, 3))  # by target score, then by risk score


@dataclass(frozen=True)
class BasicRuleBaseline:
    beta_50: float | None  # None if not even beta 0 reaches the target with 50 %
    target_standard: float
    risk_standard: float
    target_50: float
    risk_50: float

    @classmethod
    def of(
        cls, run: Callable[[float], Mapping[str, Any]], known: Mapping[float, Mapping[str, Any]]
    ) -> "BasicRuleBaseline":
        """From a function that gives the basic rule's performance at a beta, and from any that is known already.

        If no beta reaches 50 %, or every beta does, 50 % itself is the mark, with the risk of the nearest beta.
        """
        basic_rule, steps = (
            functools.cache(lambda beta: known.get(beta) or run(beta)),
            range(_MOST_STEPS + 1),
        )

        def misses(step: int) -> bool:
            return basic_rule(step / _STEPS)["p_above_target"] < 0.5

        tried = [step for step in steps if step / _STEPS in known]
        high = min(filter(misses, tried), default=len(steps))
        low = max((step + 1 for step in tried if step < high), default=0)
        reaching = bisect.bisect(steps, False, low, high, key=misses)
        beta = max(reaching - 1, 0) / _STEPS
        standard, half = basic_rule(STANDARD_BETA), basic_rule(beta)
        return cls(
            beta if reaching else None,
            standard["p_above_target"],
            standard["p_ever_below_limit"],
            half["p_above_target"] if 0 < reaching < len(steps) else 0.5,
            half["p_ever_below_limit"],
        )

    def category(self, performance: Mapping[str, Any]) -> float:
        chance, risk = performance["p_above_target"], performance["p_ever_below_limit"]
        target_score = (
            2
            if chance >= self.target_standard >= self.target_50
            else int(chance >= 0.99 * self.target_50)
        )
        riskless = self.risk_standard == self.risk_50 == 0
        risk_score = 2 if riskless or risk <= self.risk_standard else int(risk <= self.risk_50)
        return float(_CATEGORIES[target_score][risk_score])
