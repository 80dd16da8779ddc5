"""What users call a model: an acoustic model, together with a way to pronounce words."""

from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.shipped import located
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.ctc import is_ctc
from hsmm_fst.model.file import read_model, write_model
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.text.numerals import language_code
from hsmm_fst.text.pronouncer import Pronouncer

_NOT_CTC = (
    "those serve `graph`, `decode`, `tune` and `loglikes`. Here use a model such as `english`; "
    "`align english AUDIO --transcripts DIR` aligns what `decode` wrote"
)


@dataclass(frozen=True, eq=False, repr=False)
class Model(AcousticModel):
    """An acoustic model with its lexicon, from `train`, `adapt` or `Model.load`.

    Only `load` and `save` are public. `describe` reports what a model holds.

    Examples
    --------
    >>> facts = hsmm_fst.describe(hsmm_fst.Model.load("speech.mdl"))
    """

    _: KW_ONLY
    lexicon: Lexicon
    language: str | None = None  # of numerals
    g2p: G2P | None = None  # for words that the lexicon lacks; if None, it is learnt when needed

    @classmethod
    def of(cls, acoustic: AcousticModel, words: Pronouncer) -> "Model":
        parts = (getattr(acoustic, part.name) for part in fields(AcousticModel))
        return cls(*parts, lexicon=words.lexicon, language=words.language, g2p=words.g2p)

    def pronouncer(
        self,
        lexicon: Lexicon | None = None,
        extra: Lexicon | None = None,
        language: str | None = None,
    ) -> Pronouncer:
        """How text is read, by default with the model's own lexicon and language."""
        language = self.language if language is None else language_code(language)
        own = Pronouncer(self.lexicon, language, self.g2p, extra)
        return own if lexicon is None else own.with_lexicon(lexicon)

    def save(self, path: StrPath) -> None:
        """Write the model as one file, which appears whole or not at all.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> hsmm_fst.Model.load("speech.mdl").save("copy.mdl")
        """
        write_model(path, self, self.pronouncer())

    @classmethod
    def load(cls, path: StrPath) -> "Model":
        """Read a model. Nothing in it can run as code.

        Parameters
        ----------
        path
            A model file, or "english" for the shipped model.

        Returns
        -------
        Model

        Examples
        --------
        >>> model = hsmm_fst.Model.load("speech.mdl")
        """
        if is_ctc(path):
            if not Path(path).exists():
                raise InputError(f"no such file. If it names a CTC network: {_NOT_CTC}", path)
            raise InputError(f"is a CTC model: {_NOT_CTC}", path)
        return cls.of(*read_model(located(path, ".mdl")))
