"""hsmm-fst decode"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching
from hsmm_fst.cli.searching import source


@click.command("decode")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder for `text` and words.ctm.")
@options.subtitles
@searching.hot_words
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

    MODEL is a model of ours, or a CTC network's folder or Hugging Face name. DATA is a Kaldi data
    directory, a folder of recordings, or one recording. If decoding is stopped,
    the same command goes on from its last finished shard.
    """
    from hsmm_fst.api.recognition import decode_to_folder

    search = searching.search(graph_folder, lattices, flags)
    decode_to_folder(
        model_file, search, source(data, flags), out, flags["subtitles"], flags["scheduler"]
    )
