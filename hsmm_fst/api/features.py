"""Features to hold in memory, and the settings that make them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.corpus.memory import AnalysedUtterance, Data, Utterance, open_corpus
from hsmm_fst.corpus.skipped import warn_of_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.features.extraction import analysis_of, extract
from hsmm_fst.formats.archives import read_matrix
from hsmm_fst.model.model import Model
from hsmm_fst.training.config import config_of


@public
def read_config(
    config: StrPath | Mapping[str, Any] | None = None, *, encoding: str | None = None
) -> dict[str, Any]:
    """Check settings for `train`, and fill in their defaults.

    Parameters
    ----------
    config
        A TOML file, or its contents as a dictionary. None gives the defaults alone.
    encoding
        As in `train`.

    Returns
    -------
    dict
        Every setting, with a nested dictionary for each table of the file.

    Examples
    --------
    >>> settings = hsmm_fst.read_config({"triphones": False})
    >>> settings["triphones"], settings["durations"]["family"]
    (False, 'gamma')
    """
    return asdict(config_of(config, encoding))


@public
def compute_features(
    data: Data,
    config: Model | StrPath | Mapping[str, Any] | None = None,
    *,
    cache: StrPath | None = None,
    skipped: dict[str, str] | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, Utterance]:
    """Analyse recordings once, so that later calls need not.

    Parameters
    ----------
    data
        A corpus on disk, one recording, or a dictionary from ids to `Utterance`.
    config
        The model that will get the features, or the settings that `train` will get.
    cache
        A folder that keeps the features for later calls.
    skipped
        A dictionary to fill with the id and the cause of each utterance that is left out.
    jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each id, an `Utterance` with `features` in place of audio. They are float32 (frames,
        coefficients), and raw: a model removes the mean and adds deltas itself. The dictionary may
        stand for `data` in other functions.

    Examples
    --------
    >>> test = hsmm_fst.compute_features("test", hsmm_fst.Model.load("speech.mdl"))
    >>> words = hsmm_fst.decode("speech.mdl", "graph", test)
    """
    wanted = (config if isinstance(config, Model) else config_of(config, encoding)).features
    require(
        isinstance(config, Model) or not wanted.encoder,
        "training chooses an encoder's features; give the trained model in place of its settings",
    )
    with (
        open_corpus(data, ReadOptions(encoding, allow_commands, channel, track=track)) as corpus,
        scratch_folder() as scratch,
        local_workers(jobs) as workers,
    ):
        found = extract(corpus, wanted, cache or scratch, workers)
        if skipped is not None:
            skipped.update(found.skipped)
        warn_of_skipped(len(found.items), found.skipped)
        rate = None if found.config.kind == "external" else found.config.rate
        return {
            item.utterance.id: AnalysedUtterance(
                rate=rate,
                text=item.utterance.words,
                speaker=item.utterance.speaker,
                features=read_matrix(item.matrix).copy(),
                analysis=analysis_of(found.config),
            )
            for item in found.items
        }
