"""Adapting a voice to a speaker."""

from collections.abc import Sequence
from pathlib import Path

from hsmm_fst.api.arguments import public
from hsmm_fst.api.recognition import Search
from hsmm_fst.api.sources import Source, model_of
from hsmm_fst.api.speech import Voice
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, check_file_target
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.base.parallel import local_workers
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.base.settings import from_table
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.graph.graph import FILES, Graph
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.voices.adaptation_job import AdaptationJob, NamedVoice
from hsmm_fst.voices.config import VoiceConfig


@public
def adapt_voice(
    voice: Voice | StrPath,
    data: Data,
    *,
    via: Voice | StrPath | None = None,
    recognise: Sequence[Model | Graph | StrPath] | None = None,
    f0_range: Sequence[float] | None = None,
    classes: int | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Voice:
    """Make a voice sound like one speaker, who must have agreed to it.

    Parameters
    ----------
    voice
        The voice to start from, or its file. An average voice is best.
    data
        The speaker's recordings: a corpus on disk, or a dictionary from ids to `Utterance`.
    via
        An average voice of the language of `data`, if that is not the language of `voice`.
    recognise
        A model and its graph. What they recognise stands in for transcripts.
    f0_range
        The speaker's lowest and highest F0 in Hz. By default it is found from the recordings.
    classes
        The most regression classes of each stream; 1 gives one global transform.
    jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    Voice
        A new voice. The given one is not changed.

    Examples
    --------
    >>> hsmm_fst.adapt_voice("my.voice", "recordings").save("adapted.voice")
    """
    source = Source(data, ReadOptions(encoding, allow_commands, channel, track=track), jobs)
    return adapted_voice(voice, source, via, recognise, f0_range, classes)


def adapted_voice(
    voice: Voice | StrPath,
    source: Source,
    via: Voice | StrPath | None,
    recognise: Sequence[Model | Graph | StrPath] | None,
    f0_range: Sequence[float] | None,
    classes: int | None,
    out: Path | None = None,
) -> Voice:
    """Open the inputs and adapt. `out`, where the caller will save the voice, is checked first."""
    job = AdaptationJob(
        _voice_of(voice),
        None if via is None else _voice_of(via),
        None if recognise is None else _recogniser(recognise),
        from_table(VoiceConfig, {"f0_range": f0_range}).f0_range,
        classes,
    )
    with source.corpus() as corpus, scratch_folder() as work, local_workers(source.jobs) as cpu:
        if out:  # now that all the inputs are known
            for graph in (recognise or ())[1:]:
                note_inputs(Path(str(graph), name) for name in FILES)
            check_file_target(out)
        return Voice(job.run(corpus, work, cpu))


def _voice_of(voice: Voice | StrPath) -> NamedVoice:
    return (voice.model, None) if isinstance(voice, Voice) else (read_voice(voice), voice)


def _recogniser(pair: Sequence[Model | Graph | StrPath]) -> tuple[Model, Recogniser]:
    match pair:
        case [model, graph] if not isinstance(model, Graph) and not isinstance(graph, Model):
            loaded = model_of(model)
            return loaded, Search(graph, adapt=True).recogniser(loaded)
    raise InputError("`recognise` must be a pair: a model and its graph")
