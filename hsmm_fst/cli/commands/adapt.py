"""hsmm-fst adapt"""

import logging
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


@click.command("adapt")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="MODEL", help="The file to write.")
@click.option("--graph", type=options.PATH, help="Use no transcripts: recognise DATA with this.")
@click.option("--lexicon", type=options.PATH, help="For the transcripts.  [default: the model's]")
@options.reading
@options.jobs
def command(
    model_file: Path, data: Path, out: Path, graph: Path | None, lexicon: Path | None, **flags: Any
) -> None:
    """Fit a model to the one speaker of DATA.

    The new model works with the old one's graphs, and needs no second pass.
    """
    from hsmm_fst.alignment.enrolment import fit_to_recognised, fit_to_transcripts
    from hsmm_fst.base.errors import require
    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.model.model import Model
    from hsmm_fst.text.lexicon import read_lexicon

    if out.resolve() == model_file.resolve():
        raise click.UsageError("--out is MODEL, which would be lost; name another file")
    if graph and lexicon:
        raise click.UsageError("--graph holds its own lexicon; leave out --lexicon")
    model, corpus = Model.load(model_file), options.corpus(data, flags)
    check_file_target(out)
    if graph:
        adapted = fit_to_recognised(model, corpus, Graph.load(graph), flags["jobs"])
    else:
        transcribed = any(utterance.words for utterance in corpus.utterances)
        require(transcribed, f"{data}: has no transcripts; add them, or give --graph")
        words = read_lexicon(lexicon, flags["encoding"]) if lexicon else None
        adapted = fit_to_transcripts(model, corpus, words, flags["jobs"])
    adapted.save(out)
    log = logging.getLogger(__name__)
    if adapted is model:
        log.warning("too little speech to adapt to; %s is the model as it was", out)
    else:
        assert adapted.speaker is not None
        facts = len(adapted.speaker.transforms[0].matrices), adapted.stretch
        log.info("wrote %s: %d transforms, durations × %.2f", out, *facts)
