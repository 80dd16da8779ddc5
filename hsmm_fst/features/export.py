"""Writing the features of a corpus as a Kaldi archive."""

from pathlib import Path

from hsmm_fst.base.output import check_folder_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import add_deltas
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.kaldi_matrix import Form


def export_features(
    corpus: Corpus, config: FeatureConfig, form: Form, out: Path, workers: Workers
) -> None:
    """Write feats.ark and feats.scp, with deltas, and list what was skipped."""
    if config.kind == "external":
        note_inputs({u.matrix.path for u in corpus.utterances if u.matrix})
    check_folder_target(out, ("feats.ark", "feats.scp", "skipped.txt"))
    with scratch_folder(out) as cache:
        features = extract(corpus, config, cache, workers)
        matrices = (
            (item.utterance.id, add_deltas(item.load(), config.deltas, config.delta_window))
            for item in features.items
        )
        if features.items:
            write_archive(out / "feats.ark", matrices, out / "feats.scp", form)
    report_skipped(len(features.items), features.skipped, out / "skipped.txt")
