"""hsmm-fst rescore-nbest"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("rescore-nbest")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("ark", metavar="LATTICES", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option(
    "--out", type=options.PATH, required=True, metavar="DIR", help="Folder for text and nbest.txt."
)
@click.option(
    "-n", "--n", type=click.IntRange(min=1), default=50, show_default=True, help="Hypotheses each."
)
@click.option("--lexicon", type=options.PATH, help="Pronunciations.  [default: the model's]")
@click.option("--words", type=options.PATH, help="Word symbols.  [default: words.txt beside them]")
@searching.weights
@options.reading
@options.jobs
def command(model_file: Path, ark: Path, data: Path, out: Path, n: int, **flags: Any) -> None:
    """Rescore another model's N best hypotheses with MODEL.

    LATTICES is the lat.ark of `decode --lattices`, or its folder, and DATA is what was decoded.
    """
    from hsmm_fst.alignment.rescoring import hypotheses, rescore_nbest
    from hsmm_fst.base.output import check_file_target, write_text
    from hsmm_fst.cli.lattices import Lattices
    from hsmm_fst.corpus.skipped import report_skipped
    from hsmm_fst.formats.transcripts import write_transcripts
    from hsmm_fst.model.model import Model
    from hsmm_fst.recognition.data import prepared
    from hsmm_fst.text.lexicon import read_lexicon

    ark = ark / "lat.ark" if ark.is_dir() else ark
    if out.resolve() in (data.resolve(), ark.parent.resolve()) and (out / "text").exists():
        raise click.UsageError(f"{out / 'text'} would be lost; name another folder with --out")
    model, corpus = Model.load(model_file), options.corpus(data, flags)
    lexicon = flags["lexicon"] and read_lexicon(flags["lexicon"], flags["encoding"])
    lattices = Lattices(ark, flags["words"], flags["encoding"])
    weights = searching.chosen_weights(lattices.weights, flags)
    check_file_target(out / "text")
    lists = {key: hypotheses(each, lattices.words, lattices.weights, n) for key, each in lattices}
    with prepared(model, corpus, flags["jobs"]) as (features, workers):
        rescored, skipped = rescore_nbest(model, lists, features, weights, lexicon, workers)
    if rescored:
        write_transcripts(out / "text", {key: found[0].words for key, found in rescored.items()})
        lines = (
            " ".join([f"{key}-{rank}", *(f"{cost:.4f}" for cost in costs), *words]) + "\n"
            for key, found in rescored.items()
            for rank, (words, costs) in enumerate(found, 1)
        )
        write_text(out / "nbest.txt", "".join(lines))
    report_skipped(len(rescored), skipped, out / "skipped.txt")
