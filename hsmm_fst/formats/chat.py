"""TalkBank's CHAT files (.cha), as CLAN writes them."""

import re

from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.cues import NO_TIME, Cue

_HEADER = re.compile(r"(?m)^@(UTF8|Begin|Participants:.*)\s*$")
_UTTERANCE = re.compile(r"(?m)^\*([^\s:]+):(.*(?:\n[\t ].*)*)")
_BULLET = re.compile(r"[\x15•·](?:%\w+:\"[^\"]*\"_)?(\d{1,12})_(\d{1,12})-?[\x15•·]")
_CODES = (  # each pattern in turn, and what is left of it
    (r"(<[^<>]*>|(?<!\S)\S+) \[x (\d\d?)\]", lambda found: f" {found[1]}" * int(found[2])),
    (r"\[[^\[\]]*\]|\([\d:]*\.[\d.]*\)", " "),  # remarks, corrections, retracing and pauses
    (r"[<>‹›⌈⌉⌊⌋↑↓↗↘→⇗⇘≈≋∙°◉▔▁∆∇⁎∬☺§‡„↫≠ˈˌ^:\x01\x02]|\([^()]*\)", ""),  # `(be)cause` is `cause`
    (r"(?<!\S)(&[=*{}]\S*|\+\S*|0\S*|www\b|&[-+~]?)|[@$]\S*", ""),  # what is not said, and marks
    (r"\b(xxx|yyy)\b", r"[\1]"),  # speech that was not understood
    (r"[+_]", " "),  # compounds
)


def parse_chat(text: str, path: StrPath) -> list[Cue] | None:
    """The words that were said on each main line, with the times of its bullets if it has any."""
    if not (text.lstrip().startswith("@") and _HEADER.search(text[:10_000])):
        return None
    cues = []
    for speaker, said in _UTTERANCE.findall(text):
        times = [int(time) / 1000 for pair in _BULLET.findall(said) for time in pair] or [NO_TIME]
        said = " ".join(_BULLET.sub(" ", said).split())
        for pattern, replacement in _CODES:
            said = re.sub(pattern, replacement, said)
        if re.search(r"\w", said):
            cues.append(Cue(times[0], times[-1], " ".join(said.split()), speaker))
    return cues
