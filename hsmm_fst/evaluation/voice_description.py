"""What `info` and `plot` show of a voice."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.synthesis.files import find_voice, is_htsvoice, read_voice
from hsmm_fst.synthesis.model import VoiceStream
from hsmm_fst.synthesis.output import Speech, Times
from hsmm_fst.synthesis.synthesiser import Synthesiser

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST = 30  # seconds in one picture


def describe_voice(name: Path) -> dict[str, Any]:
    path = find_voice(name)
    model = read_voice(path)
    synthesiser = Synthesiser(model)
    reads: Any = "labels only"
    if synthesiser.reads_text:
        pronouncer = synthesiser.load_front_end().pronouncer
        reads = {
            "language": pronouncer.language or "not named",
            "units": "letters" if pronouncer.lexicon.spelled else "phones",
            "words": len(pronouncer.lexicon.pronunciations),
        }
    return {
        "kind": "HTS voice" if is_htsvoice(path) else "voice",
        "bytes": path.stat().st_size,
        "rate": model.rate,
        "frame_shift": model.frame_shift / model.rate,
        "alpha": model.alpha,
        "states_per_phone": model.states,
        "questions": len(model.questions),
        **({"band_edges": model.band_edges} if model.band_edges else {}),
        **({"postfilter": model.postfilter} if model.postfilter else {}),
        "front_end": reads,
        "streams": {name: _describe_stream(stream) for name, stream in model.streams.items()},
        "facts": model.facts,
    }


def _describe_stream(stream: VoiceStream) -> dict[str, Any]:
    return {
        "dimensions": stream.dimensions,
        "leaves": len(stream.means),
        "covariance": "tied" if stream.tied else "untied",
        **({"global_variance_strength": stream.gv_strength} if stream.gv else {}),
    }


def speech_figure(sentences: Iterable[Speech], rate: int) -> "Figure":
    """A spectrogram with the generated F0 over it, above the words and phones."""
    from hsmm_fst.alignment.pictures import spectrogram

    times, tracks = Times(), []
    chunks: list[np.ndarray] = []
    for speech in sentences:
        times.add(speech)
        require(
            (times.labels[-1].end or 0) <= _LONGEST,
            f"a picture holds up to {_LONGEST} s of speech; give a sentence or two",
        )
        chunks += speech.chunks
        tracks.append(speech.tracks.f0)
    samples, f0 = np.concatenate(chunks).astype(float), np.concatenate(tracks)
    figure = spectrogram(samples, rate, 0, times.tiers())
    figure.set_figheight(figure.get_figheight() + 1)
    figure.axes[0].set_ylim(0, min(rate / 2000, 8))
    axes = figure.axes[0].twinx()
    middles = (np.arange(len(f0)) + 0.5) * len(samples) / len(f0) / rate
    axes.plot(middles, np.where(f0 > 0, f0, np.nan), color="tab:red", linewidth=2)
    axes.set(ylim=(0, 1.2 * max(f0.max(), 100)))
    axes.set_ylabel("F0, Hz", color="tab:red")
    return figure
