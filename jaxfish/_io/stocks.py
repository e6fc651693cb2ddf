"""Reads an assessment."""

from pathlib import Path
from typing import Any

from jaxfish._base.errors import InputError
from jaxfish._io.folder import read_folder
from jaxfish._stock.mortality import CatchEquation
from jaxfish._stock.stock import Stock


def read_stock(
    path: str | Path,
    *,
    catch_equation: CatchEquation | None = None,
    plus_group: bool | None = None,
    last_year: int | None = None,
) -> Stock:
    """Read a folder of matrices: naa, faa, caa, waa, maa, M and, if there is one, waa_catch.

    The other arguments are those of `Stock`, and are detected by default.
    """
    path = Path(path)
    if not path.is_dir():
        problem = "found a file, expected a folder of matrices" if path.exists() else "there is no such file or folder"
        raise InputError(problem, source=path)
    matrices, places = read_folder(path)
    arguments: dict[str, Any] = {"catch_equation": catch_equation, "plus_group": plus_group, "last_year": last_year}
    try:
        return Stock(**{**matrices, **arguments})
    except InputError as error:
        if error.key in places:
            raise InputError(error.problem, source=places[error.key]) from None
        raise
