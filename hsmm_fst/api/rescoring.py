"""Rescoring one model's N-best lists with another."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.scoring import matching_of
from hsmm_fst.api.sources import Source, model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath, check_folder_target
from hsmm_fst.base.weights import Weights
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.skipped import report_skipped, warn_of_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.evaluation.references import check_ids
from hsmm_fst.evaluation.tuning import best_weights, tuning_reference
from hsmm_fst.lattice.archives import Lattices
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.rescoring import Hypothesis, Lists, NbestRescorer, hypotheses, write_nbest


@contextmanager
def _rescorer(
    model: Model, lists: Lists, source: Source, lexicon: Words | None, adapt: bool | None
) -> Iterator[NbestRescorer]:
    words = model.pronouncer(lexicon_of(lexicon, source.reading.encoding))
    with source.features(model) as (features, workers):
        yield NbestRescorer(model, lists, features, words, adapt, workers)


def _checked(nbest: Lists) -> Lists:
    for key, entries in nbest.items():
        require(
            isinstance(entries, Sequence) and all(map(_is_hypothesis, entries)),
            f"the N-best list of {key!r} must hold Hypothesis(words, three costs), "
            "as from Lattice.nbest()",
        )
    return nbest


def _is_hypothesis(value: object) -> bool:
    return (
        isinstance(value, Hypothesis)
        and isinstance(value.words, tuple | list)
        and all(isinstance(word, str) for word in value.words)
        and np.shape(value.costs) == (3,)
    )


@public
def rescore_nbest(
    model: Model | StrPath,
    nbest: Lists,
    data: Data,
    weights: Weights,
    *,
    lexicon: Words | None = None,
    adapt: bool | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, list[Hypothesis]]:
    """Give N-best lists the acoustic and duration costs of another model, and rank them anew.

    Parameters
    ----------
    model
        A model, its file, or "english".
    nbest
        For each utterance id, a list of `Hypothesis`, as from `Lattice.nbest`.
    data
        The speech that the lists are for.
    weights
        The weights of the costs in the new ranking.
    lexicon
        Pronunciations to use in place of the model's.
    adapt
        As in `decode`. Each list's first hypothesis stands for its transcript.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, its hypotheses, best first. Their graph costs are unchanged.

    Examples
    --------
    >>> lattices = hsmm_fst.decode_lattices("speech.mdl", "graph", "test")
    >>> nbest = {key: lattice.nbest(5) for key, lattice in lattices.items()}
    >>> ranked = hsmm_fst.rescore_nbest("speech.mdl", nbest, "test", hsmm_fst.Weights())
    >>> words = {key: hypotheses[0].words for key, hypotheses in ranked.items()}
    """
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    source = Source(data, reading, jobs)
    with _rescorer(model_of(model), _checked(nbest), source, lexicon, adapt) as rescorer:
        rescored = rescorer(weights)
    warn_of_skipped(len(rescored), rescorer.skipped(rescored))
    return rescored


@public
def tune_rescoring(
    model: Model | StrPath,
    nbest: Lists,
    data: Data,
    weights: Weights,
    *,
    same: Mapping[str, str] | None = None,
    normalise_text: bool = False,
    lexicon: Words | None = None,
    adapt: bool | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Weights:
    """Find the weights with which `rescore_nbest` makes the fewest errors.

    Parameters
    ----------
    model, nbest, lexicon, adapt
        As in `rescore_nbest`.
    data
        The speech that the lists are for, with its transcripts.
    weights
        The weights to start from.
    same, normalise_text
        Which words count as equal, as in `score`.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    Weights
        The best weights for this data.

    Examples
    --------
    >>> lattices = hsmm_fst.decode_lattices("speech.mdl", "graph", "dev")
    >>> nbest = {key: lattice.nbest(5) for key, lattice in lattices.items()}
    >>> weights = hsmm_fst.tune_rescoring("speech.mdl", nbest, "dev", hsmm_fst.Weights())
    """
    model, matching = model_of(model), matching_of(same, normalise_text)
    words = {word for found in _checked(nbest).values() for each in found for word in each.words}
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    source = Source(data, reading, jobs)
    with _rescorer(model, nbest, source, lexicon, adapt) as rescorer:
        reference = tuning_reference(model, rescorer.features, words, matching)
        check_ids(reference, nbest, "the N-best lists")
        return best_weights(weights, rescorer.trial, reference, matching).weights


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
        write_nbest(out, rescored)
    report_skipped(len(rescored), rescorer.skipped(rescored), out / "skipped.txt")
