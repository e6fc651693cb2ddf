"""`Stock`: an assessment as users build it and see it."""

import copy
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._stock.assessed import AssessedStock, Trait
from jaxfish._stock.mortality import CatchEquation

Value = TypeVar("Value")


class _Forwarded(Generic[Value]):
    """An attribute of a `Stock` that its `AssessedStock` holds."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, stock: "Stock", owner: type | None = None) -> Value:
        return getattr(stock._assessed, self._name)

    def __set__(self, stock: "Stock", value: Value) -> None:
        stock._assessed = copy.copy(
            stock._assessed
        )  # copies of the stock, and its models, keep the old one
        setattr(stock._assessed, self._name, value)


class Stock(Displayed):
    """A validated assessment. Each matrix is a DataFrame with ages in its rows and years in its columns.

    The youngest age is the age of recruitment. Biomass and catch come out in the unit of numbers x weight.
    A trait that never changes may be one number, or its values at age. If the plus group changes over the years,
    leave the ages above it blank; the stock then has the ages of `last_year`.

    Args:
        numbers: At the start of the year.
        fishing_mortality: F, per year.
        weight: Of one fish in the stock.
        maturity: The share that spawns.
        natural_mortality: M, per year.
        catch: In numbers. It serves to detect the catch equation, and may be left out if that is given.
        catch_weight: Of one fish in the catch. Default: `weight`.
        m_before_spawning: The share of the year's M that comes before spawning. Default: 0, the start of the year.
        f_before_spawning: The same for F.
        catch_equation: "pope" or "baranov". Default: whichever reproduces `catch` better.
        plus_group: Whether the oldest age keeps its survivors. Default: whichever reproduces `numbers` better.
        last_year: The year that projections start from. Default: the last with fishing, or the last of two or more
            closed years after it.
        units: For labels: `{"numbers": "thousands", "biomass": "t"}`.
    """

    numbers = _Forwarded[pd.DataFrame]()
    fishing_mortality = _Forwarded[pd.DataFrame]()
    weight = _Forwarded[pd.DataFrame]()
    maturity = _Forwarded[pd.DataFrame]()
    natural_mortality = _Forwarded[pd.DataFrame]()
    catch_weight = _Forwarded[pd.DataFrame]()
    m_before_spawning = _Forwarded[pd.DataFrame]()
    f_before_spawning = _Forwarded[pd.DataFrame]()
    catch = _Forwarded[pd.DataFrame | None]()
    catch_equation = _Forwarded[CatchEquation]()
    plus_group = _Forwarded[bool]()
    ages = _Forwarded[range]()
    years = _Forwarded[range]()
    last_year = _Forwarded[int]()

    def __init__(
        self,
        *,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        weight: Trait,
        maturity: Trait,
        natural_mortality: Trait,
        catch: pd.DataFrame | None = None,
        catch_weight: Trait | None = None,
        m_before_spawning: Trait | None = None,
        f_before_spawning: Trait | None = None,
        catch_equation: CatchEquation | None = None,
        plus_group: bool | None = None,
        last_year: int | None = None,
        units: Mapping[str, Any] | None = None,
    ) -> None:
        self._assessed = AssessedStock(
            numbers=numbers,
            fishing_mortality=fishing_mortality,
            weight=weight,
            maturity=maturity,
            natural_mortality=natural_mortality,
            catch=catch,
            catch_weight=catch_weight,
            m_before_spawning=m_before_spawning,
            f_before_spawning=f_before_spawning,
            catch_equation=catch_equation,
            plus_group=plus_group,
            last_year=last_year,
            units=units,
        )

    @property
    def recruit_age(self) -> int:
        return self._assessed.recruit_age

    @property
    def history(self) -> pd.DataFrame:
        """Recruits, SSB, biomass, catch in weight and exploitation rate, for each year up to `last_year`."""
        return self._assessed.history

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._assessed.describe(), self.history.tail().reset_index()


def assessed_of(stock: Stock) -> AssessedStock:
    """The form of a stock that the rest of jaxfish works with."""
    return stock._assessed
