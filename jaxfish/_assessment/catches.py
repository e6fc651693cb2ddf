"""`Catches`: the data of a cohort analysis, as users build them and see them."""

from collections.abc import Mapping

import pandas as pd

from jaxfish._assessment.data import CatchData
from jaxfish._base import checks
from jaxfish._base.display import Displayed
from jaxfish._stock.stock import MatrixOrConstant
from jaxfish._stock.units import Units


class Catches(Displayed):
    """The data of a cohort analysis. To read them from files, use `read_catches`.

    Each matrix is a DataFrame with ages in its rows and years in its columns, and the catch sets
    both. A trait that never changes may be one number, or its values at age. If the plus group
    changes over the years, leave the catch of the ages above it blank. A last year without any
    catch is a survey year, whose indices are fitted too.

    Args:
        catch: The catch in numbers.
        weight: The weight of one fish in the stock.
        maturity: The share of the fish that spawn, from 0 to 1.
        natural_mortality: M, per year.
        indices: A row for each year and a column for each index of abundance. A year in which an
            index was not observed is blank. The years are the index, or a column `year`.
        catch_weight, m_before_spawning, f_before_spawning, units: As in `Stock`. The analysis does
            not read them, and hands them on to the assessed stock.

    Attributes:
        ages: The range of the ages.
        years: The range of the years that have a catch.
        catch: The catch in numbers, as ages x years.
        indices: The indices, as years x indices.

    Raises:
        InputError: If the matrices do not fit together, or a cell is negative or empty.

    Example:
        catches = Catches(
            catch=pd.read_csv("caa.csv", index_col=0),
            weight=[0.1, 0.3, 0.5, 0.8],
            maturity=[0, 0.5, 1, 1],
            natural_mortality=0.3,
            indices=pd.read_csv("index.csv"),
        )
    """

    def __init__(
        self,
        *,
        catch: pd.DataFrame,
        weight: MatrixOrConstant,
        maturity: MatrixOrConstant,
        natural_mortality: MatrixOrConstant,
        indices: pd.DataFrame | None = None,
        catch_weight: MatrixOrConstant | None = None,
        m_before_spawning: MatrixOrConstant | None = None,
        f_before_spawning: MatrixOrConstant | None = None,
        units: Mapping[str, str | None] | None = None,
    ) -> None:
        given: dict[str, object] = {
            "catch": catch,
            "weight": weight,
            "maturity": maturity,
            "natural_mortality": natural_mortality,
        }
        optional = {
            "catch_weight": catch_weight,
            "m_before_spawning": m_before_spawning,
            "f_before_spawning": f_before_spawning,
        }
        given |= {name: value for name, value in optional.items() if value is not None}
        self._data = CatchData.of(given, indices, Units.of(units))

    @property
    def ages(self) -> range:
        """The ages, from that of recruitment to the oldest that any year has."""
        return self._data.ages

    @property
    def years(self) -> range:
        """The years that have a catch. A survey year is not among them."""
        return self._data.years

    @property
    def catch(self) -> pd.DataFrame:
        """A copy of the catch in numbers, with ages in its rows and years in its columns."""
        return self._data.given["catch"].copy()

    @property
    def indices(self) -> pd.DataFrame:
        """A copy of the indices, with a row for each year. Without any, it is empty."""
        return self._data.indices.copy()

    def _summary(self) -> tuple[str, pd.DataFrame]:
        data = self._data
        totals = (data.matrices["catch"] * data.matrices["weight"]).sum().rename("catch")
        table = pd.concat([totals, data.indices.reindex(totals.index)], axis=1)
        return data.describe(), table.tail().reset_index(names="year", allow_duplicates=True)


def data_of(catches: Catches) -> CatchData:
    """The form of the catches that the rest of jaxfish works with. It refuses anything else."""
    checks.instance(catches, "catches", Catches, "Catches, such as read_catches gives")
    return catches._data


def catches_of(data: CatchData) -> Catches:
    """The `Catches` that show a `CatchData` to users."""
    catches = object.__new__(Catches)
    catches._data = data
    return catches
