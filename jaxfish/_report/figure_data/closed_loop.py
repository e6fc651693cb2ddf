"""The data of the figures of rules that were tested in closed loop."""

import pandas as pd

from jaxfish._base.errors import InputError


def rows_with(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows with these values in these columns. None stands for a column's first value."""
    for column, value in wanted.items():
        known = table[column].unique().tolist()
        if value is None:
            value = known[0]
        elif value not in known:
            expected = ", ".join(map(str, known))
            raise InputError(f"found {value!r}, expected one of {expected}", column)
        table = table[table[column] == value]
    return table


def recovery_by_beta(recovery: pd.DataFrame, is_further_beta: pd.Series) -> pd.DataFrame:
    """The rows of the rule "new" at each beta, with their betas in place of the rules' names.

    They are those of "new" and "new2", and those that were run only for a further beta.
    """
    rows = recovery[is_further_beta | recovery["rule"].isin(["new", "new2"])]
    rows = rows.sort_values("beta", kind="stable")
    return rows.assign(rule=rows["beta"].map("β = {:g}".format))
