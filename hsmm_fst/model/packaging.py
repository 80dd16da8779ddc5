"""A model made ready to share: small, and with a card that says what it is for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hsmm_fst.base.errors import require, some
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.text.lexicon import Lexicon

CARD = "card"  # its key among the facts of training


def _in_single_precision(mixtures: Mixtures) -> Mixtures:
    means, variances = (part.astype(np.float32) for part in (mixtures.means, mixtures.variances))
    return replace(mixtures, means=means, variances=variances)


def packaged(model: Model, card: Mapping[str, str]) -> Model:
    """With its Gaussians in single precision, and with the card unless that is empty."""
    streams = tuple(
        replace(
            stream,
            mixtures=_in_single_precision(stream.mixtures),
            canonical=stream.canonical and _in_single_precision(stream.canonical),
        )
        for stream in model.streams
    )
    facts = model.training | ({CARD: dict(card)} if card else {})
    return replace(model, streams=streams, training=facts)


def with_cmudict(model: Model) -> Model:
    """Reading English with all of CMUdict, which a model file stores by name alone."""
    lexicon = Lexicon.cmudict(stress=any(phone[-1].isdigit() for phone in model.phones))
    missing = sorted(set(lexicon.phones).difference(model.phones))
    require(not missing, f"the model lacks CMUdict's phones {some(missing)}; keep its own lexicon")
    return replace(model, lexicon=lexicon, language="en", g2p=None)
