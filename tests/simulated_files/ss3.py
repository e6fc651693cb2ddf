"""A simulated model of two sexes and two fleets, and its Report.sso in the layout of a version."""

from dataclasses import dataclass

import numpy as np

VERSIONS = ("3.30.25", "3.30.13", "3.24")
SEXES = FLEETS = (1, 2)
MORPH = "Area Bio_Pattern Sex BirthSeas Settlement Platoon Morph Yr Seas Time Beg/Mid Era"


@dataclass
class TwoSexes:
    """The arrays have the axes (fleets,) sexes, ages and years. Those of traits lack the years."""

    years: range
    spawning_time: float
    numbers: np.ndarray
    f: np.ndarray
    m: np.ndarray
    weight: np.ndarray
    body_weight: np.ndarray
    fecundity: np.ndarray

    @property
    def z(self):
        return self.f.sum(axis=0) + self.m[..., None]

    @property
    def catch(self):
        return self.numbers * self.f / self.z * (1 - np.exp(-self.z))

    @property
    def dead_biomass(self):
        """By fleet and year."""
        return (self.catch * self.body_weight[..., None]).sum(axis=(1, 2))

    @property
    def ssb(self):
        females = (self.numbers * np.exp(-self.spawning_time * self.z))[0]
        return self.fecundity @ females


def two_sexes(years=12, ages=8, male_m=0.2, spawning_time=0.0, eggs_per_weight=1.0):
    """Its males are lighter than its females, and so less fished."""
    random = np.random.default_rng(0)
    age = np.arange(ages)
    weight = np.outer([1.0, 0.98], 0.1 + 3 * (1 - np.exp(-0.3 * age)) ** 3)
    selectivity = np.array([weight / (weight + half) for half in (0.3, 1.5)])
    model = TwoSexes(
        years=range(2020 - years, 2020),
        spawning_time=spawning_time,
        numbers=np.empty((2, ages, years)),
        f=selectivity[..., None] * random.uniform(0.05, 0.3, (2, 1, 1, years)),
        m=np.outer([0.2, male_m], np.ones(ages)),
        weight=weight,
        body_weight=np.array([1.1 * weight, 1.3 * weight]),
        fecundity=eggs_per_weight * weight[0] * np.clip(0.3 * (age - 1), 0, 1),
    )
    model.numbers[:] = 500 * np.exp(-0.4 * age[:, None]) * random.lognormal(0, 0.4, years)
    survival = np.exp(-model.z)
    for year in range(1, years):
        alive = model.numbers[..., year - 1] * survival[..., year - 1]
        model.numbers[:, 1:, year] = alive[:, :-1]
        model.numbers[:, -1, year] += alive[:, -1]
    return model


def report_text(model, version=VERSIONS[0]):
    writer = ReportWriter(model, version)
    sections = {
        "DEFINITIONS": writer.definitions(),
        "TIME_SERIES": writer.time_series(),
        "AGE_SELEX": writer.age_selex(),
        "NUMBERS_AT_AGE": writer.numbers(),
        "F_AT_AGE": writer.f(),
        "CATCH_AT_AGE": writer.catch(),
        "Natural_Mortality": writer.natural_mortality(),
        "MEAN_BODY_WT(Begin)": writer.weights(),
    }
    if version == "3.24":
        del sections["F_AT_AGE"]
    lines = [f"#V{version};_Stock_Synthesis;_a_simulated_report", ""]
    lines += [f"Y report:{number} {name}" for number, name in enumerate(sections, start=1)]
    for number, (name, section) in enumerate(sections.items(), start=1):
        title = f"{name} report:{number}" if version == VERSIONS[0] else name
        lines += ["", title + " Continuous_F" * (name == "TIME_SERIES"), *section]
    text = "\n".join(lines) + "\n"
    return text.replace("Sex", "Gender").replace(" Yr ", " Year ") if version == "3.24" else text


def row(*keys, values):
    return " ".join([*map(str, keys), *(f"{value:.6g}" for value in values)])


@dataclass
class ReportWriter:
    """Each method gives the lines of a section."""

    model: TwoSexes
    version: str

    def header(self, keys):
        return row(keys, values=range(len(self.model.fecundity)))

    def eras(self):
        """Each year with its era, and the position of its values. Others repeat the first's."""
        years = self.model.years
        assessed = [(year, "TIME", at) for at, year in enumerate(years)]
        return [(years[0] - 2, "VIRG", 0), *assessed, (years[-1] + 1, "FORE", 0)]

    def definitions(self):
        time = self.model.spawning_time
        return {
            "3.30.25": ["N_seasons: 1", f"spawntiming as frac. of year: {time}", "N_areas: 1"],
            "3.30.13": ["N_seasons: 1", f"Spawn_timing_in_season: {time}", "N_areas: 1"],
            "3.24": ["N_seasons 1", "Season_Durations 1"],
        }[self.version]

    def time_series(self):
        yield "Area Yr Era Seas SpawnBio dead(B):_1 dead(B):_2"
        totals = np.array([self.model.ssb, *self.model.dead_biomass])
        for year, era, at in self.eras():
            yield row(1, year, era, 1, values=totals[:, at])

    def age_selex(self):
        model = self.model
        of_a_survey = 9 * model.weight
        yield "Asel_is_age_selectivity_alone"
        yield self.header("Factor Fleet Yr Seas Sex Morph Label")
        for year in model.years:
            yield row("Asel", 1, year, 1, 1, 1, "Asel", values=model.m[0])
            yield row("Fecund", "NA", year, 1, 1, 1, "Fecund", values=model.fecundity)
            for fleet, weights in enumerate([*model.body_weight, of_a_survey], start=1):
                for sex in SEXES:
                    yield row("bodywt", fleet, year, 1, sex, sex, "bodywt", values=weights[sex - 1])

    def numbers(self):
        yield self.header(MORPH)
        for sex in SEXES:
            for year, era, at in self.eras():
                numbers = self.model.numbers[sex - 1, :, at]
                keys = (1, 1, sex, 1, 1, 1, sex, year, 1)
                yield row(*keys, year, "B", era, values=numbers)
                yield row(*keys, year + 0.5, "M", era, values=0.8 * numbers)

    def f(self):
        yield self.header("Area Fleet Sex Morph Yr Seas Era")
        for fleet, sex, year, era, f in self.by_fleet(self.model.f):
            yield row(1, fleet, sex, sex, year, 1, era, values=f)

    def catch(self):
        has_types = self.version != "3.24"
        yield self.header(f"Area Fleet Sex XX {'Type' if has_types else 'XX'} Morph Yr Seas XX Era")
        for fleet, sex, year, era, catch in self.by_fleet(self.model.catch):
            for kind, share in {"dead": 1, "sel": 1.2}.items() if has_types else [("XX", 1)]:
                yield row(1, fleet, sex, "XX", kind, sex, year, 1, "XX", era, values=share * catch)

    def by_fleet(self, values):
        for fleet in FLEETS:
            for sex in SEXES:
                for year, era, at in self.eras():
                    yield fleet, sex, year, era, values[fleet - 1, sex - 1, :, at]

    def natural_mortality(self):
        if self.version != VERSIONS[0]:
            yield self.header("Bio_Pattern Sex Settlement Seas")
            yield from (row(1, sex, 1, 1, values=self.model.m[sex - 1]) for sex in SEXES)
            return
        yield "Method: 0"
        yield self.header(MORPH)
        for sex in SEXES:
            for year, era, _ in self.eras():
                keys = (1, 1, sex, 1, 1, 1, sex, year, 1, year, "B", era)
                yield row(*keys, values=self.model.m[sex - 1])

    def weights(self):
        """Older versions print a weight that never changes only for the first year."""
        yield self.header("Morph Yr Seas")
        for sex in SEXES:
            for year in self.model.years if self.version == VERSIONS[0] else self.model.years[:1]:
                yield row(sex, year, 1, values=self.model.weight[sex - 1])
