"""The options of the beam search."""

from dataclasses import dataclass, replace

from hsmm_fst.base.errors import require
from hsmm_fst.base.weights import Beams

LATTICE_BEAM = 6.0  # where lattices are wanted
HOT_WORD_BOOST = 5.0  # how much less each word of a hot phrase costs
_FEWEST_TOKENS = 1250  # to which a first pass is cut


@dataclass(frozen=True)
class SearchOptions(Beams):
    lattice_beam: float | None = None  # None: no lattice; larger: deeper lattices, slower
    retries: int = 2  # with no path to a final state, double the beam this many times
    lattice_records: int | None = None  # where a lattice would need more, its beam is narrowed

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.lattice_beam is None or self.lattice_beam > 0, "the lattice beam must be > 0")
        require(self.retries >= 0, "the number of retries cannot be negative")

    def first_pass(self) -> "SearchOptions":
        """A cheap search for adaptation, which needs only most of the phones right."""
        tokens = min(self.max_active, max(self.max_active // 4, _FEWEST_TOKENS))
        return replace(self, max_active=tokens, lattice_beam=None)
