"""The speakers' names and the time stamps that transcribers write among the words."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from hsmm_fst.formats.cues import ARROW, CLOCK, TIME_CODE, Cue, clock_seconds

_SPAN = rf"({CLOCK})(?:\s*{ARROW}\s*{CLOCK})?"
_STAMP = re.compile(rf"[\[(<{{]\s*{_SPAN}\s*[\])>}}]|#{CLOCK}(?:-\d+)?#|{TIME_CODE}")
_OPENING_STAMP = re.compile(rf"{_SPAN}(?:\s*[-–—|:])?(?:\s+|$)")
_LETTER = r"[\w.'’#@&/\u0900-\u0dff\u0e31-\u0e4e-]"  # \w lacks the vowel signs of Indic scripts
_NAME = rf"[^\W\d_]{_LETTER}{{0,40}}(?:(?:,| \|)? {_LETTER}{{1,30}}){{0,5}}"
_ROLE = r"(?:\s*[(\[][^()\[\]]{1,40}[)\]]){0,2}"  # `Ann Lee (Guest)`
_HEADING = re.compile(rf"\[?({_NAME})\]?{_ROLE}[\s|–-]+[\[(]?{_SPAN}[\])]?:?")  # `Ann Lee  0:03`
_LONE_NAME = re.compile(rf"({_NAME})(?<![a-z]\.){_ROLE}")
_LABEL = re.compile(rf"[-–>*\[\s]{{0,5}}({_NAME})\]?\**{_ROLE}\s*(?::\**(?:\s+|$)|：\s*)")
_TIGHT_LABEL = re.compile(r"([A-Z]{1,30}\d{0,3}):(?=[A-Za-z]{2}|I )")  # `HOST:Hello`
_SECONDS = re.compile(r"\d+[.,]\d+s?\t|[\[(]\d+\.\d+s?[\])]")
_COLUMN = re.compile(  # `[ANN] …`, `Ann<tab>…` or `ANN 0:03 …`, perhaps after a time stamp
    rf"(?:\S*\d[\])]? *\t\s*+)?(?:\[({_NAME})\] |({_NAME}) *\t|({_NAME}) +[\[(]?{CLOCK}[\])]? )"
)
_OTHER_LABEL = re.compile(rf"({_NAME})(?: [-–—] |:(?=[^\W\d]+ ))|([QA])\. ")  # `Ann - …`
_GENERIC = re.compile(r"(?i)(speaker|interviewe[re]|participant)[ _]?\w{0,3}")
_PARTICLE = re.compile(
    r"v[ao]n|de[lnr]?|d[aiou]s?|l[ae]|te[nr]?|bin|[ae]l|y|zu|[au]nd|et|(d|[ae]?l)['’-].+"
)
_SPEECH = re.compile(  # how sentences and spoken headings open, and names do not
    r"(?i)(yes|yeah|no|ok|okay|right|sure|thanks?|hello|hi|well|oh|look|listen|remember|dear"
    r"|ladies|(?-i:Note|Warning)|meine|ja|nein|oui|non|sí|да|нет)(?![\w-])"
    r"|(chapter|part|book|section|lesson|episode|step|number|then|she|but"
    r"|kapitel|chapitre|cap[ií]t[ou]lo|глава) "
)
_UNSAID_TIME = re.compile(r"^00?:|[:;].*[:;.,]")  # people say `10:30`, not `00:12` or `1:02:03`
_NOTICE = re.compile(  # which Otter and Teams add
    r"Transcribed by https?://\S+|[A-Z].{0,80} (started|stopped) transcription"
)
_LONGEST_TITLE = 12  # lines above the first heading


def with_speakers(cues: Sequence[Cue]) -> tuple[list[Cue], list[str]]:
    """The cues without labels and time stamps, and what was taken out but may have been said.

    A label names the speaker until the next one. If there are no times, it also starts a new cue.
    """
    split = [[line for line in re.split("\n| (?=>> )", cue.text) if line.strip()] for cue in cues]
    doubtful: list[str] = []
    # In timed text a name can only stand above the words of its own cue.
    may_head = [
        not cue.is_timed or at == 0 < len(lines) - 1
        for cue, lines in zip(cues, split, strict=True)
        for at in range(len(lines))
    ]
    labelled = iter(_labelled([line for lines in split for line in lines], may_head, doubtful))
    parts: list[tuple[Cue, list[str]]] = []
    spellings: dict[str, str] = {}
    speaking = ""
    for cue, lines in zip(cues, split, strict=True):
        for at in range(len(lines)):
            name, rest = next(labelled)
            speaking = name or speaking
            if at == 0 or (name and not cue.is_timed):
                who = cue.speaker or speaking
                parts.append((cue._replace(speaker=spellings.setdefault(_folded(who), who)), []))
            parts[-1][1].append(re.sub(r"^[-–]\s*(?=\D)", "", rest) if cue.is_timed else rest)
    return [cue._replace(text="\n".join(lines)) for cue, lines in parts], doubtful


def _labelled(
    lines: Sequence[str], may_head: Sequence[bool], doubtful: list[str]
) -> list[tuple[str, str]]:
    """(name, rest) for each line. What may have been said, but is left out, joins `doubtful`."""
    lines = [" ".join(line.split()) for line in _with_colons([line.strip() for line in lines])]
    bare = _without_stamps(lines)
    headings = _timed_headings(lines, may_head, doubtful) or _lone_names(bare, may_head)
    timed = (at for at, line in enumerate(lines) if at in headings or line != bare[at])
    title = next(timed) if headings and all(may_head) else 0
    for at, line in enumerate(lines):
        if at < title or _NOTICE.fullmatch(line) or line == headings.get(at):
            doubtful.append(line)
            bare[at] = ""
    split = list(_split_at_labels(lines, bare, bool(headings), doubtful))
    rests = _without_stamps([rest for _, rest in split])  # as in `Ann: 00:12 …`
    return [
        (headings[at], "") if at in headings else (name, rest.removeprefix(">>").strip())
        for at, ((name, _), rest) in enumerate(zip(split, rests, strict=True))
    ]


def _with_colons(lines: Sequence[str]) -> Sequence[str]:
    """Where most lines open with a name in some other way, they open with `name: ` instead."""
    if not any(" " in line for line in lines) and any(line.count("\t") > 2 for line in lines):
        return lines  # the tabs stand for spaces
    for pattern, form in (_COLUMN, r"\1\2\3: "), (_OTHER_LABEL, r"\1\2: "), (_SECONDS, ""):
        matches = [pattern.match(line) for line in lines]
        names = [found.expand(form) for found in matches if found]
        # A table may name the speaker only where another one starts.
        are_cells = pattern is _COLUMN and all("\t" in found[0] for found in matches if found)
        recur = 1 < len(set(names)) <= 0.7 * len(names) and all(map(_is_name, names))
        are_names = recur if pattern is _OTHER_LABEL else all(map(_is_title, names))
        if _mostly(matches, 0.25 if are_cells else 0.8) and are_names:
            pairs = zip(matches, lines, strict=True)
            lines = [m.expand(form) + line[m.end() :] if m else line for m, line in pairs]
    return lines


def _split_at_labels(
    lines: Sequence[str], bare: Sequence[str], only_sure: bool, doubtful: list[str]
) -> Iterator[tuple[str, str]]:
    """(name, rest) for each of the lines, which are `bare` without their time stamps."""
    labels = [_LABEL.match(line) or _TIGHT_LABEL.match(line) for line in bare]
    counts = Counter(label[1] for label in labels if label)
    is_all_labelled, is_mostly_labelled = _mostly(labels, 1), _mostly(labels, 0.5)
    is_often_labelled = _mostly(labels, 0.1)
    is_mostly_labelled |= _mostly(labels, 0.25) and bool(labels[0] and _is_name(labels[0][1]))
    # Where a name recurs or the text opens with one, a label that is like it is a name too.
    is_dialogue = any(n > 1 and name[0].isupper() and _is_name(name) for name, n in counts.items())
    if labels and labels[0] and (len(lines) > 1 or " " in labels[0][1]):  # unlike `Note: …` alone
        is_dialogue |= labels[0][1][0].isupper() and _is_name(labels[0][1])
    for line, rest, label, above in zip(lines, bare, labels, ["", *bare], strict=False):
        name = label[1] if label else ""
        recurs, is_name = counts[name] > 1, bool(name) and _is_name(name)
        is_sure = (
            _GENERIC.fullmatch(name)
            or (recurs and (is_mostly_labelled or (_is_title(name) and is_often_labelled)))
            or (is_all_labelled and (is_name or " " not in name))
        )
        # Where all is in capitals, they are no sign of a name in the middle of a sentence.
        runs_on = above.isupper() and re.match(r"[\w,]{2}", above[-1:] + rest) and rest.isupper()
        stands_out = (name.isupper() and not runs_on) or line != rest
        is_likely = is_name and (stands_out or is_mostly_labelled or is_dialogue)
        if label and name and (is_sure or (is_likely and not only_sure)):
            doubtful += [] if is_sure else [f"{name}:"]
            yield name, rest[label.end() :]
        else:
            yield "", rest


def _without_stamps(lines: Sequence[str]) -> list[str]:
    opening = [_OPENING_STAMP.match(line) for line in lines]
    times = [clock_seconds(found[1]) for found in opening if found]
    stamped = _mostly(opening, 0.25) and times == sorted(times)
    bare = []
    for line, found in zip(lines, opening, strict=True):
        if found and (stamped or _UNSAID_TIME.search(found[1])):
            line = line[found.end() :]
        bare.append(_STAMP.sub(" ", line).strip())
    return bare


def _timed_headings(
    lines: Sequence[str], may_head: Sequence[bool], doubtful: list[str]
) -> dict[int, str]:
    """The names on lines of a name and a time, by line, as Otter, Teams and Zoom write them."""
    above = ((at, line) for at, line in enumerate(lines[:-1]) if may_head[at])
    matches = {at: found for at, line in above if (found := _HEADING.fullmatch(line))}
    counts = Counter(found[1] for found in matches.values())
    are_stamps = any(_UNSAID_TIME.search(found[2]) for found in matches.values())
    names = {
        at: m[1] for at, m in matches.items() if _is_name(m[1]) or (are_stamps and counts[m[1]] > 1)
    }
    # Where sentences end with time stamps, `Yes [00:12]` is one of them.
    stamped = sum(bool(_STAMP.search(line, 1)) for at, line in enumerate(lines) if at not in names)
    if len(names) <= stamped or min(names) > _LONGEST_TITLE:
        return {}
    is_from_zero = re.match(r"0[0:]", matches[min(names)][2])  # unlike `John 3:16`
    if not is_from_zero and len(names) < max(2, 0.2 * len(lines)):
        return {}
    doubtful += [] if are_stamps else [lines[at] for at in names]
    return names


def _lone_names(lines: Sequence[str], may_head: Sequence[bool]) -> dict[int, str]:
    """Names on lines of their own, if some recur and sentences follow them, as in a play."""
    names: dict[int, str] = {}
    for at, line in enumerate(lines[:-1]):
        found = _LONE_NAME.fullmatch(line) if may_head[at] else None
        if found and at - 1 not in names and line[0].isupper() and _is_name(found[1]):
            names[at] = found[1]
    counts = Counter(names.values())
    recurring = [at for at, name in names.items() if counts[name] > 1]
    below = (lines[at + 1] for at in recurring)
    spoken = sum(s.endswith((".", "?", "!")) or (" " in s and not _is_title(s)) for s in below)
    is_play = spoken >= max(2, 0.15 * len(lines), 0.4 * len(names))
    if not is_play or recurring[0] > _LONGEST_TITLE:
        return {}
    is_refrain = len(counts) == 1 and any(lines[: recurring[0]])
    return {} if is_refrain and not _GENERIC.fullmatch(names[recurring[0]]) else names


def _mostly(matches: Sequence[object], share: float) -> bool:
    return sum(map(bool, matches)) >= max(2, share * len(matches))


def _is_name(name: str) -> bool:
    are_initials = re.match(r"[A-Z]{2}(:|$)", name)
    return _is_title(name) and bool(are_initials or not _SPEECH.match(name))


def _is_title(name: str) -> bool:
    """Whether each word has a capital, but for those like the `van` in a surname."""
    words = name.split()
    small = [word for word in words if word[0].islower()]
    return not small or (len(small) < len(words) and all(map(_PARTICLE.fullmatch, small)))


def _folded(name: str) -> str:
    """`ANN` and `Ann.` are one speaker."""
    return unicodedata.normalize("NFKC", name).casefold().strip(" .:")
