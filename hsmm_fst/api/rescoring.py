"""Rescoring one model's N-best lists with another."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hsmm_fst.alignment.rescoring import Lists, NbestRescorer, hypotheses
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.lattice_archives import Lattices
from hsmm_fst.api.sources import Source, model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import check_folder_target, write_text
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.formats.transcripts import write_transcripts
from hsmm_fst.model.model import Model


@contextmanager
def _rescorer(
    model: Model, lists: Lists, source: Source, lexicon: Words | None, adapt: bool | None
) -> Iterator[NbestRescorer]:
    words = lexicon_of(lexicon, source.reading.encoding)
    with source.features(model) as (features, workers):
        yield NbestRescorer(model, lists, features, words, adapt, workers)


def rescore_to_folder(
    model_file: Path,
    ark: Path,
    source: Source,
    out: Path,
    *,
    n: int,
    weights: Mapping[str, float],
    words: Path | None,
    lexicon: Path | None,
    adapt: bool | None,
) -> None:
    """Write `text` and `nbest.txt`. `weights` are changes to those of the lattices."""
    ark = ark / "lat.ark" if ark.is_dir() else ark
    source.spare_text(out)
    require(
        out.resolve() != ark.parent.resolve() or not (out / "text").exists(),
        f"{out / 'text'} would be lost; name another folder with --out",
    )
    model, lattices = model_of(model_file), Lattices(ark, words, source.reading.encoding)
    chosen = replace(lattices.weights, **weights)
    check_folder_target(out, ("text", "nbest.txt", "skipped.txt"))
    lists = {key: hypotheses(each, lattices.words, lattices.weights, n) for key, each in lattices}
    with _rescorer(model, lists, source, lexicon, adapt) as rescorer:
        rescored = rescorer(chosen)
    if rescored:
        write_transcripts(out / "text", {key: found[0].words for key, found in rescored.items()})
        lines = (
            " ".join([f"{key}-{rank}", *(f"{cost:.4f}" for cost in each.costs), *each.words]) + "\n"
            for key, found in rescored.items()
            for rank, each in enumerate(found, 1)
        )
        write_text(out / "nbest.txt", "".join(lines))
    report_skipped(len(rescored), rescorer.skipped(rescored), out / "skipped.txt")
