"""From written text to phones."""

from collections import Counter
from dataclasses import replace

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN, NOISE, in_phones
from hsmm_fst.model.vocabulary import warn_of_noise
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.script import spoken_words
from hsmm_fst.synthesis.synthesiser import Synthesiser


@public
def pronounce(
    model: Model | StrPath,
    text: str,
    *,
    nbest: int = 1,
    language: str | None = None,
    lexicon: Words | None = None,
    extra_lexicon: Words | None = None,
    encoding: str | None = None,
) -> list[tuple[str, tuple[str, ...]]]:
    """(word, phones) for each spoken word of the text's likeliest reading.

    A word comes up to `nbest` times, with its best pronunciation first. One that can be neither
    found nor guessed has the phone `spn`, and a warning in the log. The model has the default
    language and lexicon; the words of `extra_lexicon` win over that.
    """
    model = model_of(model)
    require(nbest >= 1, "nbest must be at least 1")
    words, extra = lexicon_of(lexicon, encoding), lexicon_of(extra_lexicon, encoding)
    pronouncer = model.pronouncer(words, extra, language)
    entries = replace(pronouncer, guesses=max(nbest, pronouncer.guesses), least_guess=0).words(text)
    usable = in_phones(set(entries), model.phones, {e for e in entries if not e.guessed})
    warn_of_noise(Counter(e.text for e in entries if e not in usable), pronouncer.language)
    found: list[tuple[str, tuple[str, ...]]] = []
    for entry in entries:
        variants = usable.get(entry, ())
        ranked = [*dict.fromkeys(w.phones for w in sorted(variants, key=lambda w: -w.probability))]
        found += [(entry.text, phones) for phones in ranked[:nbest] or [(BUILT_IN[NOISE],)]]
    return found


def pronounce_with_voice(
    voice: StrPath, text: str, extra_lexicon: Words | None = None, encoding: str | None = None
) -> list[tuple[str, tuple[str, ...]]]:
    """(word, phones) for each word that a voice says for the text."""
    extra = lexicon_of(extra_lexicon, encoding)
    front_end = Synthesiser(read_voice(voice), extra).load_front_end()
    return [(word.text, word.phones) for word in spoken_words(front_end, text)]
