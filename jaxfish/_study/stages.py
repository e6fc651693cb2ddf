"""From a study's settings to the library's objects. Each stage checks its input and simulates nothing.

A default that depends on the data is written back into the settings, which then record what was run.
"""

from functools import cached_property
from typing import Any

from jaxfish._base import years
from jaxfish._base.errors import within
from jaxfish._io.series import read_deviations
from jaxfish._io.stocks import read_stock
from jaxfish._projection.model import Model
from jaxfish._projection.project import check_betas, future_years
from jaxfish._recruitment.fit import RecruitmentFit, fit_recruitment
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._reference_points.search import Search
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import BasicRule, check_start_year
from jaxfish._stock.future import Biology, Fishing, recent_years
from jaxfish._stock.stock import Stock
from jaxfish._study.study import Study


class Stages:
    def __init__(self, study: Study) -> None:
        self.study, self.settings = study, study.settings

    @cached_property
    def stock(self) -> Stock:
        section = self.settings["stock"]
        options = {key: value for key, value in section.items() if key != "path"}
        with within("stock"):
            stock = read_stock(self.study.path(section["path"], "path"), **options)
        section.update({key: getattr(stock, key) for key in options})
        return stock

    @cached_property
    def recruitment(self) -> RecruitmentFit | Recruitment:
        stock, section = self.stock, self.settings["recruitment"]
        with within("recruitment"):
            if section["parameters"] is not None:
                shape = Recruitment(section["curve"], a=1, b=1, sd=0, smoothness=section["smoothness"])
                with within("parameters"):
                    return Recruitment(shape.curve, **section["parameters"], smoothness=shape.smoothness)
            keys = ("curve", "loss", "autocorrelation", "years", "smoothness")
            fit = fit_recruitment(stock, **{key: section[key] for key in keys})
        section["years"] = years.describe(fit.data.index).split(", ")
        return fit

    @cached_property
    def model(self) -> Model:
        biology, fishing, deviations = *(self.settings[key] for key in ("biology", "fishing")), None
        if (name := self.settings["recruitment"]["deviations"]) is not None:
            deviations = read_deviations(self.study.path(name, "recruitment.deviations"))
        model = Model(
            self.stock, self.recruitment, biology=Biology(**biology), fishing=Fishing(**fishing), deviations=deviations
        )
        biology["years"] = biology["years"] or recent_years(self.stock)
        if fishing["current"] is None:
            fishing["years"] = fishing["years"] or recent_years(self.stock)
        return model

    @cached_property
    def search(self) -> Search | ReferencePoints:
        """The search to be run, or the points that are given in its place."""
        model, section = self.model, self.settings["reference_points"]
        with within("reference_points"):
            if section["given"] is not None:
                with within("given"):
                    points = ReferencePoints(**section["given"])
                    points._f_at_age(model.current_f, model.stock.ages)
                return points
            search = Search.of(
                model, iterations=section["iterations"], horizon=section["horizon"], seed=self.settings["seed"]
            )
        section.update(iterations=search.iterations, horizon=search.horizon)
        return search

    @cached_property
    def grid(self) -> dict[str, Any]:
        """The arguments of `project`."""
        model, rule, section = self.model, self.settings["rule"], self.settings["projection"]
        with within("rule"):
            rule.update(
                beta=check_betas(rule["beta"]), start_year=check_start_year(rule["start_year"], self.stock.last_year)
            )
        with within("projection"):
            future = future_years(model, rule["start_year"], section["end_year"])
            section.update(end_year=future[-1], iterations=model._iterations(section["iterations"], future))
        return {"beta": rule["beta"], "seed": self.settings["seed"], **section}

    def rule(self, points: ReferencePoints) -> BasicRule:
        return BasicRule(points, start_year=self.settings["rule"]["start_year"])
