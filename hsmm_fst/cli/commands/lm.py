import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

import click

from hsmm_fst.cli import options

_log = logging.getLogger(__name__)


@click.command("lm")
@click.argument("text", type=options.PATH)
@click.option(
    "--order", type=click.IntRange(1, 20), metavar="N", help="The longest n-gram.  [default: 3]"
)
@click.option("--out", type=options.PATH, required=True, metavar="ARPA", help="May end in .gz.")
@click.option("--no-ids", is_flag=True, help="TEXT holds plain sentences, one on each line.")
@click.option(
    "--lexicon", type=options.PATH, help="Give all its words a probability; others become <unk>."
)
@click.option("--pairs", is_flag=True, help="Allow only the pairs seen in TEXT, unweighted.")
@options.config
@options.encoding
def command(
    text: Path,
    order: int | None,
    out: Path,
    no_ids: bool,
    lexicon: Path | None,
    pairs: bool,
    config: Path | None,
    encoding: str | None,
) -> None:
    """Estimate a Kneser-Ney language model.

    TEXT is a Kaldi text file: on each line, an utterance id and then its words.
    """
    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.formats.arpa import write_arpa
    from hsmm_fst.formats.text import read_lines
    from hsmm_fst.formats.transcripts import read_transcripts
    from hsmm_fst.lm.estimate import kneser_ney, pair_grammar
    from hsmm_fst.text.lexicon import read_lexicon

    if pairs and order not in (None, 2):
        raise click.UsageError("--pairs makes a model of order 2; leave out --order")
    pairs = options.configured("pairs") and (pairs or order is None)
    check_file_target(out)
    sentences: Iterable[Sequence[str]]
    if no_ids:
        sentences = (line.split() for _, line in read_lines(text, encoding))
    else:
        sentences = read_transcripts(text, encoding).values()
    vocabulary = None
    if lexicon is not None:
        known = read_lexicon(lexicon, encoding)
        sentences, vocabulary = _respelled(sentences, known.respelled), known.pronunciations
    model = (
        pair_grammar(sentences, vocabulary)
        if pairs
        else kneser_ney(sentences, order or 3, vocabulary)
    )
    write_arpa(out, model)
    _log.info(f"wrote {out}: " + ", ".join(f"{c} {n}-grams" for n, c in enumerate(model.counts, 1)))


def _respelled(
    sentences: Iterable[Sequence[str]], respelled: Callable[[str], tuple[str, ...]]
) -> Iterator[list[str]]:
    """Spell the text as the lexicon does, so that capitals and punctuation make no new words."""

    @cache
    def spelling(token: str) -> tuple[str, ...]:
        return (token,) if token.lower() in ("<s>", "</s>") else respelled(token)

    return ([word for token in tokens for word in spelling(token)] for tokens in sentences)
