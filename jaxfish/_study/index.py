"""A study of a stock that has only catches and an index."""

import pandas as pd

from jaxfish._base.errors import InputError, within
from jaxfish._projection.scenario import labels
from jaxfish._rules.index import index_rule
from jaxfish._study.results import Results
from jaxfish._study.schema import INDEX_RULE, complete
from jaxfish._study.study import Study


def advise_by_index(study: Study, data: pd.DataFrame, results: Results) -> None:
    tables = []
    for variant in study.variants:
        settings = variant.settings
        with within(case=variant.label):
            variant.allow_only(
                ("index_rule", "scenario"),
                "does not apply to a stock with only catches and an index",
            )
            settings["index_rule"] = settings["index_rule"] or complete({}, INDEX_RULE)
            try:
                tables.append(
                    index_rule(
                        data, last_year=settings["stock"]["last_year"], **settings["index_rule"]
                    )
                )
            except InputError as error:
                section = "index_rule" if error.key in INDEX_RULE else "stock"
                raise InputError(error.problem, f"{section}.{error.key or 'path'}") from None
    heads = labels(
        [
            (v.name, v.varied)
            for v, table in zip(study.variants, tables, strict=True)
            for _ in table.index
        ]
    )
    results.tables["abc"] = pd.concat([heads, pd.concat(tables, ignore_index=True)], axis=1)
    results._show("ABC by the index rule", results.tables["abc"])
    study.settings["stock"]["last_year"] = int(tables[0]["year"][0]) - 2
