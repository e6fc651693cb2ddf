"""The `matrices` of a stock as a TAF repository and as SAM's tables. Years are in the rows."""

from simulated_files.stocks import ssb_of

TAF_FILES = {
    "numbers": "output/natage",
    "fishing_mortality": "output/fatage",
    "catch": "data/catage",
    "weight": "data/wstock",
    "catch_weight": "data/wcatch",
    "maturity": "data/maturity",
    "natural_mortality": "data/natmort",
}
SAM_TABLES = {
    "numbers": "ntable",
    "fishing_mortality": "faytable",
    "catch": "cn",
    "weight": "sw",
    "catch_weight": "cw",
    "maturity": "mo",
    "natural_mortality": "nm",
}


def taf(folder, stock, changed=None):
    """A repository. `changed` has other tables by their files, and None for a file to leave out."""
    tables = {file: stock[name] for name, file in TAF_FILES.items()} | (changed or {})
    for file, table in tables.items():
        if table is not None:
            path = folder / f"{file}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            marked = table.rename({table.index[-1]: f"{table.index[-1]}+"})
            marked.T.to_csv(path, index_label="Year")
    summary = stock["numbers"].iloc[0].to_frame("Rec").assign(SSB=ssb_of(stock))
    summary.assign(SSB_lo=0.8 * summary["SSB"]).to_csv(
        folder / "output/summary.csv", index_label="Year"
    )
    return folder


def sam_tables(folder, stock, inputs_as_dat=False):
    """The tables of a fit whose last year has no catch."""
    folder.mkdir(exist_ok=True)
    for name, stem in SAM_TABLES.items():
        table = stock[name].T[:-1] if name.startswith("catch") else stock[name].T
        if inputs_as_dat and stem not in ("ntable", "faytable"):
            (folder / f"{stem}.dat").write_text(lowestoft_text(table, stem))
        else:
            table.to_csv(folder / f"{stem}.csv")
    return folder


def lowestoft_text(table, stem):
    code = {"cn": 2, "cw": 3, "sw": 4, "nm": 5, "mo": 6}[stem]
    ranges = [f"{axis[0]} {axis[-1]}" for axis in table.axes]
    rows = table.to_csv(sep="\t", header=False, index=False)
    return "\n".join(["A simulated stock", f"1 {code}", *ranges, "1", rows])
