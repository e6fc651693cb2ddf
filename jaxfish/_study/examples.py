"""The bundled studies."""

from pathlib import Path

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._base.files import write_whole

_BUNDLE = Path(__file__).parent.parent / "_examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLE.glob("*.toml"))


def copy_example(name: str, folder: Path) -> Path:
    """Copy a study and its data into a folder, and return the study's path. No file there is changed."""
    study = _BUNDLE / f"{checks.choice(name, 'example', example_names())}.toml"
    data = _BUNDLE / name.partition("-")[0]
    copies = {folder / "study.toml": study} | {
        folder / "assessment" / path.name: path for path in data.glob("*")
    }
    try:
        for copy, original in copies.items():
            if copy.exists() and copy.read_bytes() != original.read_bytes():
                advice = "run it as it is with `jaxfish run`, or choose another folder"
                raise InputError(
                    f"differs from the example's, and would be replaced; {advice}", source=copy
                )
        for copy, original in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                write_whole(
                    copy, original.read_bytes()
                )  # a part of it would pass for the user's edit
    except OSError as error:
        raise InputError(
            f"the example cannot be copied here: {error.strerror}", source=folder
        ) from None
    return folder / "study.toml"
