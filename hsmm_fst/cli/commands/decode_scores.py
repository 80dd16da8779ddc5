"""hsmm-fst decode-scores"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("decode-scores")
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("scores", type=options.PATH)
@options.out("DIR", "Folder for `text` and words.ctm.")
@options.subtitles
@searching.hot_words
@searching.lattices
@searching.weights
@searching.beams
@options.encoding
@options.jobs
def command(graph_folder: Path, scores: Path, out: Path, lattices: bool, **flags: Any) -> None:
    """Recognise from given log-likelihoods, or a CTC network's scores.

    SCORES is a Kaldi archive, .scp, .npy or .npz file, or a folder of .npy files. A matrix has a
    row for each frame and a column for each output distribution or token.
    """
    from hsmm_fst.api.recognition import decode_scores_to_folder

    search = searching.search(graph_folder, lattices, flags)
    decode_scores_to_folder(search, scores, out, flags["subtitles"], flags["jobs"])
