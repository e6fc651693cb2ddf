"""`Stock`: an assessment as users build it and see it."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Generic, Self, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._base.errors import warn
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.building import build_stock
from jaxfish._stock.mortality import CatchEquation
from jaxfish._stock.replicating import with_uncertainty

MatrixOrConstant: TypeAlias = pd.DataFrame | float | Iterable[float]
Value = TypeVar("Value")


class _StockAttribute(Generic[Value]):
    """An attribute of a `Stock` that is a field of its `AssessedStock`."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, stock: None, owner: type) -> Self: ...

    @overload
    def __get__(self, stock: "Stock", owner: type | None = None) -> Value: ...

    def __get__(self, stock: "Stock | None", owner: type | None = None) -> Self | Value:
        return self if stock is None else getattr(stock._assessed, self._name)

    def __set__(self, stock: "Stock", value: Value) -> None:
        is_same = value is getattr(stock._assessed, self._name)
        if not is_same and self._name not in stock._assessed.as_built:  # whose edits show later
            warn(
                f"stock.{self._name} has been assigned. That is not checked, and not every result "
                "follows it. Build a new Stock with the new value."
            )
        # Copies of the stock, and the models that were made from it, keep the old value.
        changes: dict = {self._name: value}
        stock._assessed = dataclasses.replace(stock._assessed, **changes)


class Stock(Displayed):
    """A stock assessment by age and year. To read one from files, use `read_stock`.

    Each matrix is a DataFrame with ages in its rows and years in its columns. The numbers and F set
    the ages and years. The other matrices may have more, and the catch and its weights may have
    fewer. The youngest age is the age of recruitment. Biomass and catch come out in the unit of
    numbers x weight, so thousands of fish and kg give tonnes.

    A weight, maturity, M or share that never changes may be given as one number, or as its values
    at age. If the plus group changes over the years, leave the ages above it blank. The stock then
    has the ages of `last_year`.

    The matrices are checked and copied. To change one afterwards, build a new `Stock`.

    Args:
        numbers: The numbers of fish at the start of the year.
        fishing_mortality: F, per year.
        weight: The weight of one fish in the stock.
        maturity: The share of the fish that spawn, from 0 to 1. That of age 0 is ignored, because
            those fish are the offspring of the year's SSB.
        natural_mortality: M, per year.
        catch: The catch in numbers. It serves to detect the catch equation, and may be left out
            if `catch_equation` is given. A cell that is empty or -1 was not observed.
        catch_weight: The weight of one fish in the catch. Default: `weight`.
        m_before_spawning: The share of the year's M that comes before spawning, from 0 to 1.
            Default: 0, so that the SSB is that of the start of the year.
        f_before_spawning: The share of the year's F that comes before spawning. Default: 0.
        catch_equation: "pope" or "baranov". Default: the one that reproduces `catch`. If the data
            cannot tell, a warning says which is assumed.
        plus_group: Whether the oldest age keeps its survivors. Default: true if its label is such
            as "6+", or else what `numbers` show. If they cannot tell, a warning says so.
        last_year: The year that projections start from. Default: the last year with fishing, or
            the last of two or more closed years after it.
        units: The units that label the results, such as `{"numbers": "thousands", "biomass": "t"}`.
            Nothing is converted.
        replicates: Other states that the assessment would allow, which projections then start
            from. Either a table of the numbers at the start of the first projected year, with a row
            for each replicate and a column for each age; or `{"numbers": ..., "fishing_mortality":
            ...}`, each an array of replicates x ages x years.
        numbers_sd: Instead, the sd of the log numbers in `last_year`: one value, or one for each
            age. The errors of the ages are independent.
        centre_replicates: Whether each N and F of the replicates is scaled so that its median is
            the estimate. Default: True.

    Attributes:
        numbers, fishing_mortality, weight, maturity, natural_mortality, catch, catch_weight,
            m_before_spawning, f_before_spawning: The matrices, each as a DataFrame of ages x years.
        catch_equation, plus_group, last_year: As they were given or detected.
        ages, years: The ranges of the matrices' rows and columns.
        recruit_age: The youngest age.
        history: The recruits, SSB, biomass and catch of each assessed year.

    Raises:
        InputError: If the matrices do not fit together, or a cell is negative, or a needed one
            is empty in a year up to `last_year`.

    Example:
        stock = Stock(
            numbers=pd.read_csv("naa.csv", index_col=0),
            fishing_mortality=pd.read_csv("faa.csv", index_col=0),
            weight=[0.1, 0.3, 0.5, 0.8],
            maturity=[0, 0.5, 1, 1],
            natural_mortality=0.3,
            catch_equation="pope",
        )
        print(stock.history)
    """

    numbers = _StockAttribute[pd.DataFrame]("The numbers of fish at the start of the year.")
    fishing_mortality = _StockAttribute[pd.DataFrame]("F, per year.")
    weight = _StockAttribute[pd.DataFrame]("The weight of one fish in the stock.")
    maturity = _StockAttribute[pd.DataFrame]("The share of the fish that spawn.")
    natural_mortality = _StockAttribute[pd.DataFrame]("M, per year.")
    catch = _StockAttribute[pd.DataFrame | None]("The catch in numbers, or None if not given.")
    catch_weight = _StockAttribute[pd.DataFrame]("The weight of one fish in the catch.")
    m_before_spawning = _StockAttribute[pd.DataFrame]("The share of M that comes before spawning.")
    f_before_spawning = _StockAttribute[pd.DataFrame]("The share of F that comes before spawning.")
    catch_equation = _StockAttribute[CatchEquation]('The catch equation: "pope" or "baranov".')
    plus_group = _StockAttribute[bool]("Whether the oldest age keeps its survivors.")
    ages = _StockAttribute[range]("The ages, from that of recruitment to the oldest.")
    years = _StockAttribute[range]("The years of the matrices, with any after `last_year`.")
    last_year = _StockAttribute[int]("The last assessed year, which projections start from.")

    def __init__(
        self,
        *,
        numbers: pd.DataFrame,
        fishing_mortality: pd.DataFrame,
        weight: MatrixOrConstant,
        maturity: MatrixOrConstant,
        natural_mortality: MatrixOrConstant,
        catch: pd.DataFrame | None = None,
        catch_weight: MatrixOrConstant | None = None,
        m_before_spawning: MatrixOrConstant | None = None,
        f_before_spawning: MatrixOrConstant | None = None,
        catch_equation: CatchEquation | None = None,
        plus_group: bool | None = None,
        last_year: int | None = None,
        units: Mapping[str, str | None] | None = None,
        replicates: pd.DataFrame | np.ndarray | Mapping[str, np.ndarray] | None = None,
        numbers_sd: float | Iterable[float] | None = None,
        centre_replicates: bool = True,
    ) -> None:
        required = {
            "numbers": numbers,
            "fishing_mortality": fishing_mortality,
            "weight": weight,
            "maturity": maturity,
            "natural_mortality": natural_mortality,
        }
        optional = {
            "catch": catch,
            "catch_weight": catch_weight,
            "m_before_spawning": m_before_spawning,
            "f_before_spawning": f_before_spawning,
        }
        given = required | {name: value for name, value in optional.items() if value is not None}
        stock = build_stock(
            given,
            catch_equation=catch_equation,
            plus_group=plus_group,
            last_year=last_year,
            units=units,
        )
        self._assessed = with_uncertainty(stock, replicates, numbers_sd, centre_replicates)

    @property
    def recruit_age(self) -> int:
        """The age at which fish recruit, which is the youngest age of the matrices."""
        return self._assessed.recruit_age

    @property
    def history(self) -> pd.DataFrame:
        """The stock's totals in each assessed year.

        Returns:
            A row for each year up to `last_year`, with the year as its index. The columns are:

            - `recruits`: the numbers of the youngest age.
            - `ssb`: the spawning stock biomass.
            - `biomass`: the sum of numbers x weight at the start of the year.
            - `catch`: the catch in weight that the numbers, F and M give by the catch equation.
            - `exploitation_rate`: the catch over the biomass in catch weights.
        """
        return self._assessed.history

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._assessed.describe(), self.history.tail().reset_index()


def assessed_of(stock: Stock) -> AssessedStock:
    """The form of a stock that the rest of jaxfish works with."""
    return stock._assessed


def stock_of(assessed: AssessedStock) -> Stock:
    """The `Stock` that shows an `AssessedStock` to users."""
    stock = object.__new__(Stock)
    stock._assessed = assessed
    return stock
