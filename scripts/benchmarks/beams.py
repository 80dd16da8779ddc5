"""The narrowest beam that loses no accuracy. One rule serves every decoder."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .processes import Run
from .task import Settings, remembered


@dataclass(frozen=True)
class Contender:
    """A decoder with its model, graph and weights."""

    decode: Callable[..., Run]  # (split, beam, lattices=False)
    cache: Path
    settings: Settings

    def dev_error_rate(self, beam: float, lattices: bool = False) -> float:
        path = self.cache / f"dev-{'lattices' if lattices else 'beam'}-{beam:g}.json"
        return remembered(path, lambda: self.decode("dev", beam, lattices)["error_rate"])

    def narrowest(self, lattices: bool = False) -> float:
        """The first beam that does as well on dev as the best-path search at the widest one."""
        *beams, widest = sorted(self.settings.beams)
        allowed = self.dev_error_rate(widest) + self.settings.tolerance
        return next((b for b in beams if self.dev_error_rate(b, lattices) <= allowed), widest)

    def test(self, beam: float | None = None, lattices: bool = False, **options: object) -> Run:
        beam = beam or self.narrowest(lattices)
        return self.decode("test", beam, lattices, **options) | {"beam": beam}
