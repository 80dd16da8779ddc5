"""What training learns about words: how each is usually said, and how it goes with pauses."""

from dataclasses import dataclass, replace
from typing import Any

from hsmm_fst.model.phones import model_phone
from hsmm_fst.text.lexicon import Lexicon, Pronunciation, Silence


@dataclass(frozen=True)
class PronunciationModel:
    """It is kept apart from the lexicon, so that it serves any lexicon that a graph is given."""

    heard: Lexicon  # the words of the training transcripts, with the probabilities learnt
    unheard: Silence  # for any other pronunciation

    def applied(self, lexicon: Lexicon) -> Lexicon:
        """The lexicon, with the learnt probabilities wherever it gives none of its own."""
        entries = lexicon.pronunciations.items()
        return Lexicon({word: self._applied(word, variants) for word, variants in entries})

    def _applied(self, word: str, variants: tuple[Pronunciation, ...]) -> tuple[Pronunciation, ...]:
        spelt = self.heard.find(word)
        heard = {each.phones: each for each in self.heard.pronunciations[spelt]} if spelt else {}
        unheard = Pronunciation((), 1.0, self.unheard)
        learnt = [heard.get(tuple(map(model_phone, each.phones)), unheard) for each in variants]
        best = max((each.probability for each in learnt), default=1.0)
        weighted = any(each.probability != 1 for each in variants)
        return tuple(
            replace(
                own,
                probability=own.probability if weighted else each.probability / best,
                silence=own.silence or each.silence,
            )
            for own, each in zip(variants, learnt, strict=True)
        )

    def to_json(self) -> dict[str, Any]:
        return {"heard": self.heard.to_json(), "unheard": self.unheard}

    @classmethod
    def from_json(cls, table: Any) -> "PronunciationModel":
        unheard = Silence(*table["unheard"])
        if not unheard.is_sound():
            raise ValueError("an impossible probability of a pause")
        return cls(Lexicon.from_json(table["heard"]), unheard)
