"""The file or folder that a user names, as the readers of the formats see it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._io.r_data.files import is_r_data, read_r_objects
from jaxfish._io.r_data.search import NamedObject, choose_named, find_objects, list_names
from jaxfish._io.r_data.tables import as_sheet
from jaxfish._io.r_data.values import RValue
from jaxfish._io.sheets.cells import Sheet, read_sheet
from jaxfish._io.sheets.headings import YEAR_HEADINGS, without_unit
from jaxfish._io.sheets.large import check_large_text
from jaxfish._io.workbook import is_workbook, read_workbook


@dataclass(frozen=True)
class Source:
    """A file or folder that exists. It is unpacked once, when a reader first asks for its content.

    Attributes:
        path: The file or folder.
        object_name: The one object of an .rda file, or the one sheet of a workbook, that is to be
            read. None stands for all of them.
        series_will_do: Whether a yearly series is of use, and not only an assessment by age.
    """

    path: Path
    object_name: str | None = None
    series_will_do: bool = True

    def __post_init__(self) -> None:
        if not self.path.exists():
            raise InputError("there is no such file or folder", source=self.path)
        if self.object_name is not None and not self.has_named_objects:
            raise InputError("applies only to R data and to workbooks", "object")
        if self.object_name is not None:
            checks.instance(self.object_name, "object", str, "a name in quotes")

    @cached_property
    def is_r_data(self) -> bool:
        return is_r_data(self.path)

    @property
    def has_named_objects(self) -> bool:
        """Whether it is R data or a workbook, rather than a text file or a folder."""
        return self.is_r_data or is_workbook(self.path)

    @cached_property
    def r_objects(self) -> dict[str, RValue]:
        """The objects of R data, by name. Anything else has none."""
        return read_r_objects(self.path) if self.is_r_data else {}

    @cached_property
    def r_frames(self) -> list[NamedObject]:
        """The data frames that are named; or else the outermost, and of those any with years."""
        frames = find_objects(self.r_objects, lambda value: value.is_data_frame)
        if self.object_name is not None:
            return choose_named(frames, self.object_name, or_inside=False)
        outermost = [frame for frame in frames if frame.depth == 0]
        return list(filter(_has_years, outermost)) or outermost

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A file's cells: a sheet for each R data frame or worksheet, or one sheet of its text."""
        if self.is_r_data:
            return self._frames_as_sheets()
        if is_workbook(self.path):
            return read_workbook(self.path, self.object_name)
        return [read_sheet(self.path, check_large_text)]

    def _frames_as_sheets(self) -> list[Sheet]:
        if self.r_frames:
            return [as_sheet(frame.value, f"{self.path}, {frame.name}") for frame in self.r_frames]
        objects = [NamedObject(name, value) for name, value in self.r_objects.items()]
        if self.object_name is not None:
            name = checks.choice(self.object_name, "object", self.r_objects)
            objects = [NamedObject(name, self.r_objects[name])]
        raise InputError(
            f"found {list_names(objects) or 'nothing'}; expected a vpa object, an FLStock, a SAM "
            "fit or a data frame",
            source=self.path,
        )


def _has_years(frame: NamedObject) -> bool:
    return any(without_unit(name.lower()) in YEAR_HEADINGS for name in frame.value.names)
