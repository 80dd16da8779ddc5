"""hsmm-fst features"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options


@click.command("features")
@click.argument("data", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, help="Folder for feats.ark and feats.scp.")
@click.option("--kind", type=click.Choice(["mfcc", "mcep", "external"]), help="[default: mfcc]")
@click.option("--sample-rate", type=int, help="In Hz.  [default: the corpus's, at most 16000]")
@click.option("--frame-shift", type=float, help="In seconds.  [default: 0.01]")
@click.option("--frame-length", type=float, help="In seconds.  [default: 0.025]")
@click.option("--coefficients", type=int, help="[default: 13 for mfcc, 25 for mcep]")
@click.option("--deltas", default=0, show_default=True, help="1 adds deltas, 2 delta-deltas too.")
@click.option("--delta-window", type=int, help="Frames on each side.  [default: 2]")
@click.option(
    "--normalisation",
    type=click.Choice(["speaker", "utterance", "causal", "none"]),
    default="none",
    show_default=True,
    help="Whose mean to subtract.",
)
@click.option(
    "--mean",
    type=click.Choice(["speech", "all"]),
    help="The frames in that mean; Kaldi takes all.  [default: speech]",
)
@options.reading
@options.jobs
def command(data: Path, out: Path, **flags: Any) -> None:
    """Write the features of a corpus as a Kaldi archive.

    By default they are raw, as in a Kaldi data directory: no mean is taken off and no deltas are
    added.
    """
    import tempfile

    from hsmm_fst.base.output import check_file_target
    from hsmm_fst.base.parallel import local_workers
    from hsmm_fst.corpus.skipped import report_skipped
    from hsmm_fst.features.config import FeatureConfig
    from hsmm_fst.features.deltas import add_deltas
    from hsmm_fst.features.extraction import extract
    from hsmm_fst.formats.archives import write_archive

    config = FeatureConfig(
        **{key: flags[key] for key in vars(FeatureConfig()) if flags.get(key) is not None}
    )
    corpus = options.corpus(data, flags)
    check_file_target(out / "feats.ark")
    with (
        tempfile.TemporaryDirectory(prefix=".", dir=out) as cache,
        local_workers(flags["jobs"]) as workers,
    ):
        features = extract(corpus, config, cache, workers)
        matrices = (
            (item.utterance.id, add_deltas(item.load(), config.deltas, config.delta_window))
            for item in features.items
        )
        if features.items:
            write_archive(out / "feats.ark", matrices, out / "feats.scp")
    report_skipped(len(features.items), features.skipped, out / "skipped.txt")
