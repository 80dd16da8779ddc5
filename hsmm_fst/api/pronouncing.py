"""From written text to phones."""

from hsmm_fst.api.arguments import public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.sources import model_of, pronouncer_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import best_pronunciations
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
    """Find the phones of a written text, guessing those of words that the lexicon lacks.

    Parameters
    ----------
    model
        A model, its file, or "english".
    text
        Any text. Numerals and other written forms get their likeliest reading.
    nbest
        The most pronunciations to give for each word.
    language, lexicon, extra_lexicon, encoding
        As in `align`.

    Returns
    -------
    list
        A pair of a spoken word and its phones for each pronunciation, the best first. A word that
        can be neither found nor guessed has the phone "spn", and a warning in the log.

    Examples
    --------
    >>> hsmm_fst.pronounce("english", "9")
    [('nine', ('N', 'AY', 'N'))]
    """
    model = model_of(model)
    require(nbest >= 1, "nbest must be at least 1")
    pronouncer = pronouncer_of(model, lexicon, extra_lexicon, language, encoding)
    return best_pronunciations(pronouncer, text, model.phones, nbest)


def pronounce_with_voice(
    voice: StrPath, text: str, extra_lexicon: Words | None = None, encoding: str | None = None
) -> list[tuple[str, tuple[str, ...]]]:
    """(word, phones) for each word that a voice says for the text."""
    extra = lexicon_of(extra_lexicon, encoding)
    front_end = Synthesiser(read_voice(voice), extra).load_front_end()
    return [(word.text, word.phones) for word in spoken_words(front_end, text)]
