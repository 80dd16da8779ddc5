"""hsmm-fst lm"""

from pathlib import Path

import click

from hsmm_fst.cli import options


@click.command("lm")
@click.argument("text", type=options.PATH)
@click.option(
    "--order", type=click.IntRange(1, 20), metavar="N", help="The longest n-gram.  [default: 3]"
)
@options.out("ARPA", "May end in .gz.")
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

    TEXT is a Kaldi text file, with an utterance id and its words on each line, or a corpus.
    """
    from hsmm_fst.api.texts import estimate_lm

    if pairs and order not in (None, 2):
        raise click.UsageError("--pairs makes a model of order 2; leave out --order")
    pairs = options.configured("pairs") and (pairs or order is None)
    estimate_lm(
        text, out, order=order or 3, pairs=pairs, lexicon=lexicon, ids=not no_ids, encoding=encoding
    )
