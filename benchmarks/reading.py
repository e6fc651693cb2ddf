"""Reading the files of other programs: of an ordinary size, and of ten times that size."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import print_ratio, race

import jaxfish as jf

ROOT = Path(__file__).resolve().parent.parent
REAL_STOCKS = ROOT.parent / "shared" / "stocks"
REAL_FILES = {
    "sardine_pacific_fra_2024.xlsx": None,
    "plaice_flstock.RData": None,
    "ten_flstocks.rda": "codNS",
    "cod_sam_fit.RData": None,
    "cod_taf": None,
    "stock_synthesis_Report.sso": None,
}
YEARS = 60
AGES = 15


def writers():
    """For each format, a function that saves a simulated stock of some years in a folder."""
    sys.path.append(str(ROOT / "tests"))
    from simulated_files import folders, fra, r_objects, r_writer, ss3, stocks

    def stock(years):
        return stocks.matrices(recruit_age=1, equation="baranov", ages=AGES, years=years)

    def workbook(folder, years):
        return fra.workbook(folder / "a.xlsx", fra.sheets(stock(years)))

    def flstock(folder, years):
        return r_writer.save(folder / "a.rda", stock=r_objects.flstock(stock(years)))

    def sam_fit(folder, years):
        return r_writer.save(folder / "a.rda", fit=r_objects.sam_fit(stock(years), (0.7, 0.3)))

    def workspace(folder, years):
        clutter = [{"name": (f"run {number}",), "value": 1.0} for number in range(100 * years)]
        return r_writer.save(folder / "a.rda", runs=clutter, stock=r_objects.flstock(stock(years)))

    def report(folder, years):
        (folder / "Report.sso").write_text(ss3.report_text(ss3.two_sexes(years, 2 * AGES)))
        return folder / "Report.sso"

    return {
        "FRA's workbook": workbook,
        "An FLStock": flstock,
        "A SAM fit": sam_fit,
        "A workspace with 100 other lists for each year": workspace,
        "SAM's tables": lambda folder, years: folders.sam_tables(folder, stock(years)),
        "A TAF repository": lambda folder, years: folders.taf(folder, stock(years)),
        "Report.sso": report,
    }


def reading():
    for title, write in writers().items():
        with tempfile.TemporaryDirectory() as scratch:
            runs = {}
            for years in (YEARS, 10 * YEARS):
                folder = Path(tempfile.mkdtemp(dir=scratch))
                runs[f"{years} years"] = partial(jf.read_stock, write(folder, years))
            times = race(title, runs, rounds=5)
        print_ratio(times, f"{10 * YEARS} years", f"{YEARS} years", target=12)
    if REAL_STOCKS.is_dir():
        runs = {
            name: partial(jf.read_stock, REAL_STOCKS / name, object=chosen)
            for name, chosen in REAL_FILES.items()
        }
        race("Real files, each of which should take under a second", runs, rounds=5)
