"""hsmm-fst decode"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("decode")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="Folder for `text`.")
@searching.lattices
@searching.adapt
@searching.weights
@searching.beams
@options.reading
@options.jobs
@options.scheduler
def command(
    model_file: Path, graph_folder: Path, data: Path, out: Path, lattices: bool, **flags: Any
) -> None:
    """Recognise speech.

    DATA is a Kaldi data directory, a folder of recordings, or one recording. If decoding is
    stopped, the same command goes on from its last finished shard.
    """
    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.model.model import Model
    from hsmm_fst.recognition.output import write_results
    from hsmm_fst.recognition.resuming import decode_run, resumable

    model, graph = Model.load(model_file), Graph.load(graph_folder)
    graph.check_model(model)
    recogniser, corpus = searching.recogniser(graph, lattices, flags), options.corpus(data, flags)
    if out.resolve() == data.resolve() and (out / "text").exists():
        raise click.UsageError("--out is DATA, whose `text` would be lost; name another folder")
    check_file_target(out / "text")
    with resumable(model, corpus, out, flags["jobs"], flags["scheduler"]) as run:
        write_results(out, recogniser, decode_run(recogniser, run), run.features.skipped)
