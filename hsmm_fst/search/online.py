"""The online decoder. It can run for ever, since it hands over what all tokens agree on."""

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.model.scorer import Scorer
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.memory import collect, living
from hsmm_fst.search.trace import ROOT

_LONGEST_DOUBT = 10_000  # steps; competitors that parted from the best path before that are dropped


@kernel
def _inherit(previous: np.ndarray, shared: np.ndarray) -> None:
    for record in range(len(shared)):
        shared[record] = max(shared[record], shared[previous[record]])


class OnlineDecoder(Decoder):
    """Gives word labels only: it keeps no costs of the past, so `result` is of no use."""

    def advance(self, scorer: Scorer) -> None:
        super().advance(scorer)
        self._bases.clear()

    @property
    def alive(self) -> bool:
        return any(map(len, living(self._memory)))

    def take_certain(self) -> list[int]:
        """The words that no later frame can change. They are then forgotten."""
        collect(self._memory, 0.0)
        path, holders = self._best_steps(), living(self._memory)[:2]
        previous = self._memory.records["previous"][: self._memory.status[0]["records"]]
        shared = np.zeros(len(previous), np.int32)  # how many steps of `path` lead to each record
        shared[path] = 1 + np.arange(len(path))
        _inherit(previous.copy(), shared)
        certain = min(shared[tokens["record"]].min(initial=len(path)) for tokens in holders)
        certain = max(certain, len(path) - _LONGEST_DOUBT)
        if certain == 0:
            return []
        for tokens in holders:
            tokens["cost"][shared[tokens["record"]] < certain] = np.inf
        for links in (previous, *(tokens["record"] for tokens in holders)):
            links[(links == path[certain - 1]) | (shared[links] < certain)] = ROOT
        return self._words(path[:certain])

    def guess(self) -> list[int]:
        """The words of the best token that have not been taken."""
        return self._words(self._best_steps())

    def ending(self) -> tuple[list[int], bool]:
        """Like `guess`, but of the best path to a final state, and whether there is one."""
        last, _, complete = self._conclude()
        return self._words(self._steps_to(last)), complete

    def _best_steps(self) -> np.ndarray:
        holders = living(self._memory)[:2]
        cost, record = (np.concatenate([x[name] for x in holders]) for name in ("cost", "record"))
        return self._steps_to(int(record[cost.argmin()]) if len(cost) else ROOT)

    def _words(self, steps: np.ndarray) -> list[int]:
        words = self._describe(self._memory.records["arc"][np.append(ROOT, steps)]).word
        return words[words > 0].tolist()
