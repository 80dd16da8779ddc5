"""Graph compilation."""

from hsmm_fst.base.output import StrPath
from hsmm_fst.graph.build import build_graph
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.text.lexicon import read_lexicon


def compile_graph(
    model: Model,
    lm: StrPath,
    *,
    lexicon: StrPath | None = None,
    unrolled: bool = False,
    on_the_fly: bool = False,
    encoding: str | None = None,
) -> Graph:
    """Build H∘C∘L∘G from an ARPA model or OpenFst grammar. The model has the default lexicon.

    With `on_the_fly`, G is left for the decoder to compose, which suits large language models.
    """
    words = None if lexicon is None else read_lexicon(lexicon, encoding)
    return build_graph(
        model, lm, words, unrolled=unrolled, on_the_fly=on_the_fly, encoding=encoding
    )
