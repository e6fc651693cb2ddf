"""Reads FLR's `FLStock`.

It is an S4 object. Each matrix is a slot with the axes age, year, unit, season, area and iter.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._base.years import describe
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.fleets import joined_catch
from jaxfish._io.r_data.search import NamedObject
from jaxfish._io.r_data.tables import ages_and_years, labelled
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.names import stated_unit
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable, tolerating_bad_total
from jaxfish._io.source import Source
from jaxfish._stock.building import FormatTraits
from jaxfish._stock.misfit import typical_ratio
from jaxfish._stock.replicates import GivenReplicates
from jaxfish._stock.units import GRAMS, NUMBERS
from jaxfish._stock.validation import TRAITS_GIVEN_ONCE

_SLOT_BY_MATRIX = {
    "numbers": "stock.n",
    "fishing_mortality": "harvest",
    "catch": "catch.n",
    "weight": "stock.wt",
    "catch_weight": "catch.wt",
    "maturity": "mat",
    "natural_mortality": "m",
    "m_before_spawning": "m.spwn",
    "f_before_spawning": "harvest.spwn",
}
_IF_EMPTY = {
    "catch_weight": "the stock's weights stand in",
    "m_before_spawning": "no M is taken to come before spawning",
    "f_before_spawning": "no F is taken to come before spawning",
}
_CATCH_PARTS = ("landings", "discards")
_AXES = 6
_SPLITS = {2: "units", 3: "seasons", 4: "areas"}  # by their axes
_SAME_UNIT = 5.0  # the most by which two quantities in one unit typically differ


def is_flstock(value: RValue) -> bool:
    return value.kind == "S4" and {"stock.n", "harvest", "stock.wt", "mat"} <= set(value.attributes)


def read_flstock(source: Source, chosen: NamedObject) -> RawAssessment:
    """Read the slots of a stock. Of several iterations, take the median of each cell."""
    slots = _Slots(chosen.value, f"{source.path}, {chosen.name}")
    _refuse_unusable(slots)
    tables = {name: slots.table(slot) for name, slot in _SLOT_BY_MATRIX.items()}
    matrices = {name: table for name, table in tables.items() if table is not None}
    if "numbers" not in matrices or "fishing_mortality" not in matrices:
        raise InputError(
            "has no numbers or no F, so it holds only the data of an assessment; add the model's "
            "fit to it, and save it again",
            source=slots.place,
        )
    _check_harvest_is_f(slots)
    matrices = _from_landings_and_discards(slots) | matrices

    remarks = _remark_on_iterations(slots)
    for name, consequence in _IF_EMPTY.items():
        if name not in matrices:
            remarks[name] = f"The slot {_SLOT_BY_MATRIX[name]} is empty, so {consequence}."
    stated: dict[str, object] = {"catch_equation": "baranov"} | _plus_group(slots, matrices)
    has_results = (matrices["numbers"].notna() & matrices["fishing_mortality"].notna()).all()
    if has_results.any() and not has_results.all():
        matrices = _without_empty_years(matrices, has_results)

    totals = _total_catch(slots)
    units = _trusted_units(slots, matrices, totals)
    parts = [
        MatrixPart(name, table, slots.place_of(_SLOT_BY_MATRIX[name]), f"({units.get(name, '')})")
        for name, table in matrices.items()
    ]
    return RawAssessment(
        source.path,
        parts,
        hint=f"its slot in {chosen.name} is empty",
        stated_arguments=stated,
        yearly_tables=totals,
        remarks=remarks,
        traits=FormatTraits(is_model_fit=True),
    )


@dataclass(frozen=True)
class _Slots:
    """The slots of one stock. `place` is how messages name that."""

    stock: RValue
    place: str

    def place_of(self, slot: str) -> str:
        return f"{self.place}@{slot}"

    def units(self, slot: str) -> str:
        return " ".join(self.stock.attribute(slot).attribute("units").texts).strip().lower()

    def shape(self, slot: str) -> list[float]:
        return self.stock.attribute(slot).attribute("dim").numbers[:_AXES].tolist()

    def by_iteration(self, slot: str) -> np.ndarray:
        """Give a slot as ages by years by iterations."""
        array = self.stock.attribute(slot).as_array(range(_AXES, _AXES + 1), self.place_of(slot))
        return array[:, :, 0, 0, 0]

    def varies(self, slot: str) -> bool:
        """Tell whether a slot differs between the iterations."""
        is_there = len(self.stock.attribute(slot)) > 0
        return is_there and bool((np.ptp(self.by_iteration(slot), axis=-1) > 0).any())

    def table(self, slot: str) -> pd.DataFrame | None:
        """Give a slot as ages by years, or None if it is absent or has no value."""
        value = self.stock.attribute(slot)
        if not len(value):
            return None
        by_iteration = self.by_iteration(slot)
        if np.isnan(by_iteration).all():
            return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of a cell that is empty in all
            median = np.nanmedian(by_iteration, axis=-1)
        return labelled(median, value.axis_labels, self.place_of(slot))


def _refuse_unusable(slots: _Slots) -> None:
    """Refuse a stock that is split in other ways than by age and year."""
    first_axis = slots.stock.attribute("stock.n").attribute("dimnames").names[:1]
    if first_axis in (["len"], ["length"]):
        raise InputError("is by length, expected a stock by age", source=slots.place)
    for slot in _SLOT_BY_MATRIX.values():
        shape = slots.shape(slot)
        splits = [
            f"{shape[axis]:.0f} {name}"
            for axis, name in _SPLITS.items()
            if axis < len(shape) and shape[axis] > 1
        ]
        if splits:
            raise InputError(
                f"has {' and '.join(splits)}, and jaxfish projects one stock by whole years; "
                "join them in FLR, and save it again",
                source=slots.place,
            )


def _check_harvest_is_f(slots: _Slots) -> None:
    units = slots.units("harvest")
    if units == "f":
        return
    if units == "hr":
        problem = "is a harvest rate (its units are 'hr'), expected F; convert it to F in FLR"
    else:
        problem = f"has the units '{units}', expected 'f'; if it is F, set its units to 'f' in FLR"
    raise InputError(f"{problem}, and save the stock again", source=slots.place_of("harvest"))


def _from_landings_and_discards(slots: _Slots) -> dict[str, pd.DataFrame]:
    """Give the catch and its weights from their parts, which serve if their own slots are empty."""
    if slots.table("catch.n") is not None and slots.table("catch.wt") is not None:
        return {}
    parts = [(slots.table(f"{part}.n"), slots.table(f"{part}.wt")) for part in _CATCH_PARTS]
    return joined_catch(parts, "The slot catch.n or catch.wt is empty")


def _remark_on_iterations(slots: _Slots) -> dict[str, str]:
    shapes = [slots.shape(slot) for slot in _SLOT_BY_MATRIX.values()]
    iterations = max(shape[-1] for shape in shapes if shape)
    if iterations == 1:
        return {}
    return {
        "replicates": (
            f"The FLStock has {iterations:,.0f} iterations. The median of each cell is used, so "
            "their spread is not in the advice. stock.replicates = true carries it there."
        )
    }


def iterations_of(stock: RValue) -> int:
    """Count the iterations of a stock's numbers and F."""
    shapes = [_Slots(stock, "").shape(slot) for slot in ("stock.n", "harvest")]
    return int(max((shape[-1] for shape in shapes if shape), default=1))


def read_iterations(stock: RValue, place: str) -> GivenReplicates:
    """Read the numbers and F of each iteration. A slot with one iteration serves them all."""
    slots = _Slots(stock, place)
    _refuse_unusable(slots)
    _check_harvest_is_f(slots)
    numbers, f = slots.by_iteration("stock.n"), slots.by_iteration("harvest")
    counts = {numbers.shape[-1], f.shape[-1]} - {1}
    if numbers.shape[:2] != f.shape[:2] or len(counts) > 1:
        raise InputError("stock.n and harvest differ in their shape", source=place)
    table = labelled(numbers[..., 0], stock.attribute("stock.n").axis_labels, place)

    traits = [slot for name, slot in _SLOT_BY_MATRIX.items() if name in TRAITS_GIVEN_ONCE]
    varied = [slot for slot in traits if slots.varies(slot)]
    if varied:
        warn(
            f"The FLStock's iterations also differ in {', '.join(varied)}. The replicates share "
            "the stock's biology, so that spread is not in the advice."
        )
    numbers, f = (np.moveaxis(each, -1, 0) for each in np.broadcast_arrays(numbers, f))
    return GivenReplicates("the FLStock", *ages_and_years(table, place), numbers, f)


def _plus_group(slots: _Slots, matrices: dict[str, pd.DataFrame]) -> dict[str, object]:
    """Give what the slot `range` says of the oldest age, if it speaks of that age."""
    ranges = slots.stock.attribute("range")
    plus_age = dict(zip(ranges.names, ranges.numbers, strict=False)).get("plusgroup")
    if plus_age is not None and np.isnan(plus_age):
        return {"plus_group": False}
    return {"plus_group": True} if plus_age == matrices["numbers"].index[-1] else {}


def _without_empty_years(
    matrices: dict[str, pd.DataFrame], has_results: pd.Series
) -> dict[str, pd.DataFrame]:
    """Cut the years at either end that lack numbers or F. FLR adds such years for a forecast."""
    is_inside = has_results.cummax() & has_results[::-1].cummax()[::-1]
    outside = is_inside.index[~is_inside]
    if outside.empty or not all(isinstance(year, int) for year in outside.tolist()):
        return matrices
    warn(f"The numbers or F are not complete in {describe(outside)}, so those years are not used.")
    return {name: table.drop(columns=outside, errors="ignore") for name, table in matrices.items()}


def _total_catch(slots: _Slots) -> list[YearlyTable]:
    with tolerating_bad_total("catch"):
        total = slots.table("catch")
        if total is not None and all(isinstance(year, int) for year in total.columns.tolist()):
            return [YearlyTable("catch", total, slots.place_of("catch"))]
    return []


def _trusted_units(
    slots: _Slots, matrices: dict[str, pd.DataFrame], totals: list[YearlyTable]
) -> dict[str, str]:
    """Give those units of the numbers and weights that the values bear out.

    FLR only shows its units and never converts by them, so they are often wrong.
    """
    units = {}
    for name in matrices:
        unit = stated_unit(name, f"({slots.units(_SLOT_BY_MATRIX[name])})")
        if unit is not None:
            units[name] = unit
    for of_catch, of_stock, sizes in (
        ("catch", "numbers", NUMBERS),
        ("catch_weight", "weight", GRAMS),
    ):
        if of_catch in units and of_stock in units:
            factor = sizes[units[of_catch]] / sizes[units[of_stock]]
            ratio = _ratio(matrices[of_catch], matrices[of_stock])
            if abs(np.log(factor * ratio)) >= abs(np.log(ratio)) and factor != 1:
                del units[of_catch]

    total_unit = stated_unit("weight", f"({slots.units('catch')})")
    if totals and total_unit and {"numbers", "weight"} <= set(units) and "catch" in matrices:
        weight = matrices["weight"]
        grams = (matrices["catch"] * weight).sum().to_frame().T * GRAMS[units["weight"]]
        grams *= NUMBERS[units.get("catch", units["numbers"])]
        total = totals[0].by_year(None).set_axis([0]) * GRAMS[total_unit]
        if abs(np.log(_ratio(grams, total))) > np.log(_SAME_UNIT):
            warn(
                "The FLStock's units of numbers and weight do not give that of its catch, so the "
                "biomass has no unit in the report. stock.units sets it."
            )
            return {name: unit for name, unit in units.items() if name in ("numbers", "catch")}
    return units


def _ratio(table: pd.DataFrame, to: pd.DataFrame) -> float:
    if table.shape != to.shape:
        return 1.0
    return typical_ratio(table.to_numpy(), to.to_numpy())
