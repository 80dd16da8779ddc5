"""hsmm-fst loglikes"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


@click.command("loglikes")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.argument("data", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="Folder for loglikes.ark and .scp.")
@options.reading
@options.jobs
def command(model_file: Path, data: Path, out: Path, **flags: Any) -> None:
    """Write log-likelihoods as a Kaldi archive."""
    from functools import partial

    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.corpus.skipped import report_skipped
    from hsmm_fst.formats.archives import write_archive
    from hsmm_fst.model.model import Model
    from hsmm_fst.recognition.data import log_likelihoods, prepared

    model, corpus = Model.load(model_file), options.corpus(data, flags)
    check_file_target(out / "loglikes.ark")
    with prepared(model, corpus, flags["jobs"]) as (features, workers):
        if features.items:
            matrices = workers.map(partial(log_likelihoods, model), features.items, "scoring")
            write_archive(out / "loglikes.ark", matrices, out / "loglikes.scp")
    report_skipped(len(features.items), features.skipped, out / "skipped.txt")
