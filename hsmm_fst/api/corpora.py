"""Work on a corpus that needs no model: features and added noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsmm_fst.api.sources import Source
from hsmm_fst.base.locks import lock_folder
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.factors.augment import Condition, augment, check_folder
from hsmm_fst.factors.noises import find_noise
from hsmm_fst.factors.tables import read_spans
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.export import export_features
from hsmm_fst.formats.kaldi_matrix import Form

_FORMS: dict[str, Form] = {"binary": "FM", "text": "text", "compressed": "CM"}


def features_to_folder(source: Source, flags: Mapping[str, Any], out: Path) -> None:
    """Write feats.ark and feats.scp. Those `flags` that name feature settings are taken."""
    names = vars(FeatureConfig())
    config = FeatureConfig(**{key: flags[key] for key in names if flags.get(key) is not None})
    with source.corpus() as corpus, local_workers(source.jobs) as workers:
        export_features(corpus, config, _FORMS[flags["form"]], out, workers)


@dataclass(frozen=True)
class Noises:
    """What `hsmm-fst augment` mixes in."""

    names: Sequence[str]
    ratios: Sequence[float]  # in dB
    clean: bool  # whether one part is left without noise
    seed: int


def augment_to_folder(source: Source, noises: Noises, phones: Path | None, out: Path) -> None:
    with source.corpus() as corpus:
        reading = replace(source.reading, channel=None, track=None)
        found = [find_noise(name, corpus, reading) for name in noises.names]
        conditions = [Condition(*noise, ratio) for noise in found for ratio in noises.ratios]
        conditions += [Condition()] * noises.clean
        spans = read_spans(phones, corpus, reading.encoding) if phones else {}
        check_folder(out)
        with lock_folder(out), local_workers(source.jobs) as workers:
            augment(corpus, conditions, spans, out, noises.seed, workers)
