"""Building voices."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.speech import Voice
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.base.settings import from_table
from hsmm_fst.base.work_folder import work_for
from hsmm_fst.corpus.memory import Data
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.text import read_text
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.job import TextSource, VoiceJob, trained_voice


@public
def train_voice(
    data: Data,
    *,
    language: str | None = None,
    lexicon: Words | None = None,
    graphemes: bool = False,
    extra_lexicon: Words | None = None,
    labels: StrPath | None = None,
    questions: StrPath | None = None,
    covariance: str = VoiceConfig.covariance,
    mdl_weight: float = VoiceConfig.mdl_weight,
    postfilter: float = VoiceConfig.postfilter,
    prosody: str = VoiceConfig.prosody,
    hidden: Sequence[str] | None = None,
    sample_rate: int | None = None,
    f0_range: Sequence[float] | None = None,
    average: bool = False,
    licence: str | None = None,
    work: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> Voice:
    """Build a voice from one speaker's recordings and their transcripts.

    Parameters
    ----------
    data
        A corpus on disk, or a dictionary from ids to `Utterance`.
    language, lexicon, graphemes, extra_lexicon
        Words are pronounced by CMUdict with `language="en"`, by a `lexicon`, or as their letters
        with `graphemes`. `language` also reads numerals, and `extra_lexicon` adds words.
    labels, questions
        A folder of HTS labels and a file of questions about them, in place of all those.
    covariance
        "tied" clusters the means under one covariance for each stream, "untied" gives each leaf its
        own, and "tied-after" grows the trees of "untied" and then ties their covariances.
    mdl_weight
        A larger weight gives smaller trees, and so a smaller file.
    postfilter
        From 0 to 2. A stronger one makes the voice crisper, and takes it further from the speaker.
    prosody, hidden
        "fixed" places phrase breaks, accents and tones by rule, and "joint" learns them. Under
        "joint", `hidden` may name only some of "breaks", "accents" and "tones" to be learnt.
    sample_rate, f0_range
        In Hz. By default they are those of the recordings and of the speaker.
    average
        Train on many speakers, for `adapt_voice` to start from.
    licence
        A notice for the voice to carry.
    work, jobs, scheduler, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    Voice
        Ready to speak, or to be saved.

    Examples
    --------
    >>> voice = hsmm_fst.train_voice("recordings", graphemes=True, language="fi")
    >>> voice.save("my.voice")
    """
    require(work or scheduler is None, "a cluster needs `work`, a folder that its workers can see")
    settings: dict[str, Any] = {
        "covariance": covariance,
        "mdl_weight": float(mdl_weight),
        "postfilter": float(postfilter),
        "prosody": prosody,
        "hidden": None if hidden is None else listed(hidden),
        "average": bool(average),
        "sample_rate": sample_rate and int(sample_rate),
        "f0_range": f0_range,
    }
    words, extra = (lexicon_of(each, encoding) for each in (lexicon, extra_lexicon))
    job = VoiceJob(
        data,
        TextSource(language, words, graphemes, extra, labels, questions),
        from_table(VoiceConfig, settings),
        ReadOptions(encoding, allow_commands, channel, track=track),
        licence,
        jobs,
        scheduler,
    )
    with scratch_folder() as scratch, trained_voice(job, Path(work or scratch)) as model:
        return Voice(model)


def train_voice_to_file(
    data: Path, out: Path, reading: ReadOptions, flags: Mapping[str, Any]
) -> None:
    """Train and save, from the command's flags, of which None is the default and `licence` a file.

    The checkpoint stays until the voice is safely written.
    """
    names = "lexicon", "extra_lexicon"
    given = {**flags, **{name: lexicon_of(flags[name], reading.encoding) for name in names}}

    def filled(record: Any) -> Any:
        own = (field.name for field in fields(record))
        return record(**{name: given[name] for name in own if given.get(name) is not None})

    text, config = filled(TextSource), filled(VoiceConfig)
    licence = flags["licence"] and read_text(flags["licence"], reading.encoding).strip()
    job = VoiceJob(data, text, config, reading, licence, flags["jobs"], flags["scheduler"])
    with work_for(out, flags["work"]) as work, trained_voice(job, work) as model:
        Voice(model).save(out)
