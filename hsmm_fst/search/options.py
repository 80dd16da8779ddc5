"""The options of the beam search."""

from dataclasses import dataclass

from hsmm_fst.base.errors import require

LATTICE_BEAM = 6.0  # where lattices are wanted


@dataclass(frozen=True)
class SearchOptions:
    beam: float = 20.0  # larger: slower, more accurate
    max_active: int = 7000  # the most tokens kept per frame; larger: slower, more accurate
    lattice_beam: float | None = None  # None: no lattice; larger: deeper lattices, slower
    retries: int = 2  # with no path to a final state, double the beam this many times

    def __post_init__(self) -> None:
        require(self.beam > 0, "the beam must be above 0")
        require(self.max_active > 0, "the maximum number of active tokens must be at least 1")
        require(self.lattice_beam is None or self.lattice_beam > 0, "the lattice beam must be > 0")
        require(self.retries >= 0, "the number of retries cannot be negative")
