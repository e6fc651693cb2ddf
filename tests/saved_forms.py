"""The bundled pollock, saved in each kind of file that assessments come in.

Each writer returns the path to read.
"""

import pandas as pd
import rdata
import xlsxwriter
from support import EXAMPLES

MATRICES = {
    stem: pd.read_csv(EXAMPLES / "pollock" / f"{stem}.csv", index_col=0).rename(columns=int)
    for stem in ("caa", "maa", "waa", "M", "faa", "naa")
}
CATCH_IN_WEIGHT = MATRICES["caa"] * MATRICES["waa"]
SECTIONS = [
    "catch at age",
    "maturity at age",
    "weight at age",
    "M at age",
    "fishing mortality at age",
    "numbers at age",
]
JAPANESE = [
    "漁獲尾数（千尾）",
    "成熟率",
    "平均体重（kg）",
    "自然死亡係数M",
    "漁獲係数（F）",
    "資源尾数（千尾）",
]


def grid(matrix, corner=""):
    return [
        [corner, *matrix.columns],
        *([age, *row] for age, row in zip(matrix.index, matrix.to_numpy().tolist(), strict=True)),
    ]


def frasyr_text(weight="weight at age for biomass calculation", **changed):
    lines = ["# frasyr outputs at  Tue Jun 28 15:13:05 2022  &  C:/pollock", "# VPA results"]
    for title, matrix in zip(SECTIONS, (MATRICES | changed).values(), strict=True):
        if title == "numbers at age":
            lines += ["", "# Current F", *map(str, MATRICES["faa"][2019])]
        lines += [
            "",
            f"# {weight if title == 'weight at age' else title}",
            matrix.rename_axis(None).to_csv(na_rep="NA").strip(),
        ]
    lines += [
        "",
        "# total and spawning biomass ",
        ",1980,1981",
        "Spawning biomass,1,2",
        "Catch biomass,3,4",
    ]
    return "\n".join([*lines, "", "# future numbers at age", ",2020,2021", "2,1,1", "3,1,1", ""])


def text_file(folder, text, encoding="utf-8", name="stock.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def workbook(folder, sheets):
    with xlsxwriter.Workbook(folder / "stock.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, row)
    return folder / "stock.xlsx"


def report_tables():
    """As in FRA's reports: numbered Japanese titles, wrapped years, totals, and other tables."""
    rows = []
    for number, (title, matrix) in enumerate(zip(JAPANESE, MATRICES.values(), strict=True)):
        matrix = matrix.rename(lambda age: f"{age}歳" + "以上" * (age == 10))
        rows += [
            [f"補足表2-{number}. スケトウダラの年齢別{title}"],
            *grid(matrix.loc[:, :1999], "年齢＼年"),
            ["計", 1, 2],
            [],
        ]
        rows += [
            *grid(matrix.loc[:, 2000:], "年齢＼年"),
            ["注：暫定値"],
            ["年齢別漁獲量（トン）"],
            *grid(CATCH_IN_WEIGHT),
        ]
    return rows


def long_table():
    names = {
        "caa": "Catch (thousands)",
        "maa": "mat",
        "waa": "stock.wt",
        "M": "M",
        "faa": "F",
        "naa": "N",
    }
    table = pd.DataFrame({names[stem]: matrix.stack() for stem, matrix in MATRICES.items()})
    return table.rename_axis(["Age", "Year"]).reset_index().sample(frac=1, random_state=1)


def vpa(**settings):
    frames = {stem: matrix.rename(index=str, columns=str) for stem, matrix in MATRICES.items()}
    for frame in frames.values():
        frame.index, frame.columns = (pd.Index(list(axis), dtype=object) for axis in frame.axes)
    results = {
        "naa": frames.pop("naa"),
        "faa": frames.pop("faa"),
        "ssb.coef": settings.pop("share", 0.0),
    }
    return {
        "input": {
            "dat": {**frames, "waa.catch": None},
            "Pope": True,
            "plus.group": True,
            **settings,
        },
        **results,
    }


def r_file(folder, value, name="stock.rds", **options):
    (rdata.write_rds if name.endswith("rds") else rdata.write_rda)(folder / name, value, **options)
    return folder / name


def lowestoft(folder, index=True, f_share=0.0):
    """With each of the four forms of values, with rows that wrap, and with a spare row."""

    def write(name, title, code, form, rows):
        lines = [
            title,
            f"1\t{code}",
            "1980  2019",
            "2 10",
            str(form),
            *(" ".join(map(str, row)) for row in rows),
        ]
        text_file(folder, "\r\n".join(lines), name=name)

    by_year = {stem: matrix.T.to_numpy().tolist() for stem, matrix in MATRICES.items()}
    write("CATON.DAT", "Landings (tonnes)", 1, 5, CATCH_IN_WEIGHT.sum().round().to_numpy()[:, None])
    write(
        "CANUM.DAT",
        "Catch in numbers (thousands)",
        2,
        1,
        [part for row in by_year["caa"] for part in (row[:5], row[5:])],
    )
    write("WECA.DAT", "Catch weights (kg)", 3, 1, by_year["waa"])
    write("WEST.DAT", "Stock weights (kg)", 4, 1, [*by_year["waa"], by_year["waa"][-1]])
    write("NATMOR.DAT", "Natural mortality", 5, 2, by_year["M"][:1])
    write("MATPROP.DAT", "Maturity", 6, 1, by_year["maa"])
    write("FPROP.DAT", "F before spawning", 7, 5, [[f_share]] * 40)
    write("MPROP.DAT", "M before spawning", 8, 3, [[0, "# at the start of the year"]])
    write("out1.txt", "Stock numbers (thousands)", 13, 1, by_year["naa"])
    write("f.txt", "XSA", 12, 1, by_year["faa"])
    names = ["caton", "canum", "weca", "west", "natmor", "matprop", "fprop", "mprop"]
    listed = "\n".join(["Pollock", "1", *(f"C:\\vpa\\{name}.dat" for name in names), "fleet.dat"])
    return text_file(folder, listed, name="index.txt") if index else folder


def once(folder, text):
    for stem, matrix in MATRICES.items():
        matrix.to_csv(folder / f"{stem}.csv")
    return text_file(folder, text, name="M.csv").parent


def sheets_with(folder, change):
    """A workbook with a sheet a matrix. `change` gives the rows of each from its name and grid."""
    return workbook(folder, {stem: change(stem, grid(each)) for stem, each in MATRICES.items()})


def with_mixed_marks(stem, rows):
    """A third of the weights and F are stored as numbers, and the others as text of either mark."""
    forms = (float, str, lambda number: str(number).replace(".", ","))
    if stem in ("waa", "faa"):
        for row in rows[1:]:
            row[1:] = [forms[at % 3](number) for at, number in enumerate(row[1:])]
    return rows


def with_dashes(stem, rows):
    return [*rows[:3], ["-"] * len(rows[0]), *rows[3:], ["—"]]


def with_exponent_years(stem, rows):
    return [["", *(f"{year:.3E}" for year in rows[0][1:])], *rows[1:]]


def with_fishing_years(stem, rows):
    *years, last = rows[0][1:]
    headings = [*(f"{year}/{(year + 1) % 100:02}" for year in years), f"{last}（暫定）"]
    return [["", *headings], *rows[1:]]


SHUFFLED = {stem: each.sample(frac=1, axis=1, random_state=1) for stem, each in MATRICES.items()}
M = MATRICES["M"][2019]
FORMATS = {
    "frasyr": lambda folder: text_file(folder, frasyr_text()),
    "frasyr, old names": lambda folder: text_file(folder, frasyr_text("weight at age")),
    "frasyr through Excel": lambda folder: text_file(
        folder, frasyr_text().replace("\n", ",,,,\r\n"), "utf-8-sig"
    ),
    "frasyr, decimal commas": lambda folder: text_file(
        folder, frasyr_text().replace(",", ";").replace(".", ",")
    ),
    "frasyr, tabs": lambda folder: text_file(
        folder, frasyr_text().replace(",", "\t").upper(), "utf-16"
    ),
    "frasyr in a workbook": lambda folder: workbook(
        folder, {"a": [line.split(",") for line in frasyr_text().split("\n")]}
    ),
    "a sheet a matrix": lambda folder: workbook(
        folder,
        {
            "Notes": [["By VPA", 2020]],
            **{stem: [["Table"], *grid(matrix)] for stem, matrix in MATRICES.items()},
        },
    ),
    "Japanese sheets, years in rows": lambda folder: workbook(
        folder,
        {
            title: grid(matrix.T, "年")
            for title, matrix in zip(JAPANESE, MATRICES.values(), strict=True)
        },
    ),
    "report tables": lambda folder: workbook(folder, {"Sheet1": report_tables()}),
    "report tables as text": lambda folder: text_file(
        folder, "\n".join(",".join(map(str, row)) for row in report_tables()), "cp932"
    ),
    "titles in the corners": lambda folder: workbook(
        folder,
        {
            "VPA": [
                row
                for stem, matrix in MATRICES.items()
                for row in ([["M", *M]] if stem == "M" else grid(matrix, stem))
            ]
        },
    ),
    "mixed decimal marks": lambda folder: sheets_with(folder, with_mixed_marks),
    "rows of dashes": lambda folder: sheets_with(folder, with_dashes),
    "years as exponents": lambda folder: sheets_with(folder, with_exponent_years),
    "fishing years": lambda folder: sheets_with(folder, with_fishing_years),
    "ages in the last column": lambda folder: sheets_with(
        folder, lambda stem, rows: [row[::-1] for row in grid(MATRICES[stem], "年齢＼年")]
    ),
    "shuffled years": lambda folder: text_file(folder, frasyr_text(**SHUFFLED)),
    "long": lambda folder: text_file(folder, long_table().to_csv(index=False)),
    "long, names and values": lambda folder: text_file(
        folder, long_table().melt(["Year", "Age"]).to_csv()
    ),
    "long in R": lambda folder: r_file(folder, long_table().reset_index(drop=True)),
    "rds": lambda folder: r_file(folder, vpa()),
    "rds, xz": lambda folder: r_file(folder, vpa(), compression="xz"),
    "rda": lambda folder: r_file(
        folder, {"other": 1.5, "res": vpa()}, "stock.RData", compression="bzip2"
    ),
    "rda, ascii": lambda folder: r_file(
        folder, {"res": vpa()}, "stock.rda", file_format="ascii", compression=None
    ),
    "Lowestoft": lowestoft,
    "Lowestoft, the folder": lambda folder: lowestoft(folder).parent,
    "Lowestoft, no index": lambda folder: lowestoft(folder, index=False),
    "M in a column": lambda folder: once(folder, M.rename("M").to_csv()),
    "M of one year": lambda folder: once(folder, M.to_csv()),
    "M in a row": lambda folder: once(folder, M.rename("M").to_frame().T.to_csv()),
    "M before its ages": lambda folder: once(
        folder, "".join(f"{m},{age},assumed\n" for age, m in M.items())
    ),
    "M without ages": lambda folder: once(folder, M.to_csv(index=False, header=False)),
}
