"""The checked settings of a search, which each of its steps reads."""

from dataclasses import dataclass

from jaxfish._reference_points.definitions import Definition, Proxy, ProxyF


@dataclass(frozen=True, eq=False)
class SearchSettings:
    """What a search is to find, and on how many random numbers.

    A search finds the points "msy" and "unfished", and one for each of its definitions. These
    names are those of the rows of its table.

    Attributes:
        iterations: Of the long run.
        horizon: The years from the last assessed one to the one whose means count.
        seed: Of the random numbers.
        proxy: The proxy for Fmsy as the user gave it, if there is one.
        proxy_f: The F of that proxy.
        definitions: Of the "limit" and the "ban", and of the "target" unless that is at Fmsy.
        has_default_ban: Whether the user left the ban out, so that no message blames it.
        draw_iterations: Of the search on each draw of a posterior; 0 if there is no such search.
    """

    iterations: int
    horizon: int
    seed: int
    proxy: Proxy | None
    proxy_f: ProxyF | None
    definitions: dict[str, Definition]
    has_default_ban: bool
    draw_iterations: int

    @property
    def has_proxy(self) -> bool:
        return self.proxy is not None

    @property
    def target_row(self) -> str:
        """The name of the point whose SSB is the target."""
        return "target" if "target" in self.definitions else "msy"

    @property
    def fished_at(self) -> str:
        """The name of the point whose F a rule takes for Fmsy."""
        return "msy" if self.has_proxy else self.target_row
