"""The `matrices` of a stock in a workbook that is laid out as FRA publishes its assessments.

The matrices are in thousands of fish and kg, and so in tonnes. The workbook has millions and grams.
"""

import xlsxwriter

from simulated_files.stocks import ssb_of

FUTURE_GRAMS = {"2020～2021年": 100, "2022年以降": 120}  # more with each age
CURVE = ["ホッケー・スティック型", "最小二乗法", "無", 0.0015, 600, 0.5, "-"]
POINTS = {"SBtarget": "0.12万トン", "SBlimit": " 500トン", "SBban": "0.07千トン"}


def sheets(stock):
    """The rows of each sheet. The future's maturity is 0.8 of the past's."""
    return {
        "表4": projection(stock),
        "補足表1": assessment(stock),
        "補足表7": future_parameters(stock),
        "補足表8": [
            ["補足表8. 再生産関係式のパラメータ"],
            ["再生産関係式", "最適化法", "自己相関", "a", "b", "S.D.", "ρ"],
            CURVE,
            ["aは折れ点までの傾き（千尾/kg）、bは折れ点の親魚量（トン）。"],
        ],
        "補足表9": [["補足表9. 管理基準値とMSY"], ["項目", "値"], *map(list, POINTS.items())],
    }


def age_labels(ages):
    return [f"{age}歳" + "以上" * (age == ages[-1]) for age in ages]


def block(title, table, **further_rows):
    rows = zip(age_labels(table.index), table.to_numpy().tolist(), strict=True)
    return [
        [title],
        ["年齢＼年", *table.columns],
        *([label, *values] for label, values in [*rows, *further_rows.items()]),
        [],
    ]


def assessment(stock):
    millions = stock["numbers"] / 1000
    biomass = millions * stock["weight"]
    caught = stock["catch"] / 1000
    f = stock["fishing_mortality"]
    return [
        ["補足表1　コホート解析の詳細"],
        [],
        *block("年齢別漁獲尾数（百万尾）", caught, 計=caught.sum()),
        *block(" 年齢別漁獲量（千トン）", caught * stock["weight"]),
        *block(
            "年齢別漁獲係数（F）、%SPR、F/Fmsy", f, **{"%SPR": 99 * f.mean(), "F/Fmsy": f.sum()}
        ),
        *block("年齢別資源尾数（百万尾）", millions, 計=millions.sum()),
        *block(" 年齢別資源量（千トン）､親魚量（千トン）", biomass, 親魚量=ssb_of(stock) / 1000),
        *block("年齢別平均体重（g）", 1000 * stock["weight"]),
    ]


def projection(stock):
    def later(table):
        return table.iloc[:, -3:].rename(columns=lambda year: year + 3)

    return [
        ["表4. 漁獲シナリオに対応する将来予測"],
        *block("年齢別漁獲係数", later(stock["fishing_mortality"])),
        *block("年齢別平均資源尾数（百万尾）※", later(stock["numbers"])),
        *block("年齢別平均漁獲尾数（百万尾）※", later(stock["catch"])),
    ]


def future_parameters(stock):
    rows = [
        ["補足表7.　将来予測のパラメータ"],
        ["年齢", "Fmsy\n（注1）", "F2017～2019", "平均体重\n(g)", "", "自然死亡係数", "成熟割合"],
        ["", "", "", *FUTURE_GRAMS],
    ]
    ages = stock["numbers"].index
    for rank, (age, label) in enumerate(zip(ages, age_labels(ages), strict=True), start=1):
        grams = [rank * step for step in FUTURE_GRAMS.values()]
        m = stock["natural_mortality"].loc[age].iloc[-1]
        maturity = 0.8 * stock["maturity"].loc[age].iloc[-1]
        rows.append([label, f"{rank / 10:.2f}", 0.3, *grams, m, f"{maturity:.4f}"])
    return [*rows, ["注1：　推定されたFmsy。"]]


def workbook(path, rows_by_sheet):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in rows_by_sheet.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path
