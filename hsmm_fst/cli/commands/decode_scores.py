"""hsmm-fst decode-scores"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, searching


@click.command("decode-scores")
@click.argument("graph_folder", metavar="GRAPH", type=options.PATH)
@click.argument("scores", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="Folder for `text`.")
@searching.lattices
@searching.weights
@searching.beams
@options.jobs
def command(graph_folder: Path, scores: Path, out: Path, lattices: bool, **flags: Any) -> None:
    """Recognise from given log-likelihoods.

    SCORES is a Kaldi archive, .scp, .npy or .npz file, with a row for each frame and a column for
    each output distribution.
    """
    from hsmm_fst.base.locks import lock_folder
    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.base.parallel import local_workers
    from hsmm_fst.formats.archives import read_matrices
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.recognition.output import write_results

    recogniser = searching.recogniser(Graph.load(graph_folder), lattices, flags)
    check_file_target(out / "text")
    matrices = read_matrices(scores, recogniser.graph.distributions, log_zero=True)
    with lock_folder(out), local_workers(flags["jobs"]) as workers:
        write_results(out, recogniser, recogniser.decode_matrices(matrices, workers), [])
