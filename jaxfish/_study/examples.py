"""The bundled studies."""

from pathlib import Path

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._base.files import write_whole

_BUNDLE = Path(__file__).parent.parent / "_examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLE.glob("*.toml"))


def copy_example(name: str, folder: Path) -> Path:
    """Copy a study and its data into a folder, and return the path of the copy.

    No file that is there already is changed.
    """
    checks.choice(name, "example", example_names())
    study = folder / "study.toml"
    originals = {study: _BUNDLE / f"{name}.toml"}
    stock_name = name.partition("-")[0]  # "pollock-a" takes the data of "pollock"
    for path in (_BUNDLE / stock_name).glob("*"):
        originals[folder / "assessment" / path.name] = path
    try:
        _copy_missing(originals)
    except OSError as error:
        problem = f"the example cannot be copied here: {error.strerror}"
        raise InputError(problem, source=folder) from None
    return study


def _copy_missing(originals: dict[Path, Path]) -> None:
    """`originals` has the bundled file for the path of each copy."""
    for copy, original in originals.items():
        if copy.exists() and copy.read_bytes() != original.read_bytes():
            raise InputError(
                "differs from the example's, and would be replaced; run it as it is with "
                "`jaxfish run`, or choose another folder",
                source=copy,
            )
    for copy, original in originals.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_whole(copy, original.read_bytes())  # a part would pass for the user's edit
