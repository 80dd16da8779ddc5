"""Writing a model for others to use."""

from collections.abc import Mapping

from hsmm_fst.api.arguments import public
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.model.model import Model
from hsmm_fst.model.packaging import packaged, with_cmudict
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.guesser import write_g2p
from hsmm_fst.text.lexicon import Lexicon


@public
def package_model(
    model: Model | StrPath,
    out: StrPath,
    *,
    card: Mapping[str, str] | None = None,
    cmudict: bool = False,
    g2p: StrPath | None = None,
) -> None:
    """Write a model to share. Its Gaussians take half the room, and its graphs still fit it.

    Parameters
    ----------
    model
        A model, or its file.
    out
        The file to write.
    card
        Headings and their text, such as the model's purpose, data and licence. `describe` and
        `hsmm-fst info` show them.
    cmudict
        Give the model all of CMUdict in place of its lexicon, and English as its language.
    g2p
        With `cmudict`: also learn CMUdict's guesser of pronunciations anew, and write it to this
        file. This is how the package's own `english.g2p` is made.

    Examples
    --------
    >>> hsmm_fst.package_model("speech.mdl", "shared.mdl", card={"licence": "CC BY 4.0"})
    >>> hsmm_fst.describe("shared.mdl")["card"]
    {'licence': 'CC BY 4.0'}
    """
    model, card = model_of(model), card or {}
    require(all(isinstance(x, str) for x in (*card, *card.values())), "a card holds only text")
    require(cmudict or g2p is None, "`g2p` is CMUdict's guesser; give cmudict=True as well")
    for target in filter(None, (out, g2p)):
        check_file_target(target)
    packaged(with_cmudict(model) if cmudict else model, card).save(out)
    if g2p:
        write_g2p(g2p, G2P.learn(Lexicon.cmudict()))
