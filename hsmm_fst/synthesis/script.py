"""From plain text or SSML to sentences that are ready for parameter generation.

Tags do not divide the text that the front end reads. A screen reader may put a mark before every
word, and dates, abbreviations and homographs need their neighbours all the same.
"""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.formats.ssml import Piece, Style, is_ssml, parse_ssml
from hsmm_fst.synthesis.shaping import Shaping
from hsmm_fst.text.phrasing import Word, yes_no_questions
from hsmm_fst.text.sentences import split_sentences

if TYPE_CHECKING:
    from hsmm_fst.text.front_end import FrontEnd

_Item = tuple[Word, Style] | Piece  # a word, or a break or a mark


class Script(NamedTuple):
    """One sentence."""

    labels: Sequence[Label]
    words: Sequence[tuple[str, int, int]] = ()  # each with the range of its labels
    hypotheses: np.ndarray | None = None
    shaping: Shaping | None = None
    marks: Sequence[tuple[str, int]] = ()  # each with the label at whose start it stands


def scripts(front_end: "FrontEnd", text: str | Iterable[str], f0: float) -> Iterator[Script]:
    """Plain text may be lines, which are read no further than is needed. SSML is read whole."""
    after_break = False
    for items in _sentences(front_end, text, f0):
        for script in _assembled(front_end, items, after_break):
            yield script
            after_break = bool(script.shaping and len(script.labels) - 1 in script.shaping.pauses)


def spoken_words(front_end: "FrontEnd", text: str) -> list[Word]:
    items = chain(*_sentences(front_end, text, 100))
    return [item[0] for item in items if not isinstance(item, Piece)]


def _sentences(
    front_end: "FrontEnd", text: str | Iterable[str], f0: float
) -> Iterator[list[_Item]]:
    text = _whole_if_markup(text)
    if isinstance(text, str) and is_ssml(text):
        return _marked_up(front_end, parse_ssml(text, f0))
    return ([(word, Style()) for word in front_end.words(s)] for s in split_sentences(text))


def _whole_if_markup(text: str | Iterable[str]) -> str | Iterable[str]:
    if isinstance(text, str):
        return text
    lines = iter(text)
    first = next((line for line in lines if line.strip()), "")
    if is_ssml(first) or first.lstrip("\ufeff \t").startswith(("<?xml", "<!--")):
        return "\n".join(line.rstrip("\r\n") for line in chain([first], lines))
    return chain([first], lines)


def _marked_up(front_end: "FrontEnd", pieces: Sequence[Piece]) -> Iterator[list[_Item]]:
    """Each sentence's items. Pieces are found again in the sentences by counting characters."""
    lexicon = front_end.pronouncer.lexicon
    stand_in = lexicon.find("item") or max(islice(lexicon.pronunciations, 99), key=str.isalpha)
    texts, waiting = [" "], deque[tuple[Piece, int]]()
    for piece in pieces:
        text = stand_in.title() if _is_whole(piece) else piece.text.replace("\ufeff", "")
        waiting.append((piece, len("".join(text.split()))))
        if text != "\n\n":  # the layout of the markup does not end a sentence
            text = re.sub(r"\s+", " ", text)
        apart = piece.seconds is not None or (texts[-1][-1].isalnum() and text[:1].isalnum())
        apart |= _is_whole(piece) and bool(re.search(r"\w['’]$", texts[-1]))  # after an elision
        texts += filter(None, [" " * apart + text])
    carried: list[_Item] = []
    for sentence in split_sentences("".join(texts)):
        own, rest = [], sentence
        while waiting and (rest.strip() or not waiting[0][1]):
            piece, count = waiting.popleft()
            written = re.findall(r"\s*\S", rest)[:count]
            own.append((piece, "".join(written)))
            rest = rest[len(own[-1][1]) :]
            if len(written) < count:
                waiting.appendleft((piece, count - len(written)))
                break
        items, carried = [*carried, *_read(front_end, own)], []
        while waiting and items and isinstance(last := items[-1], Piece) and last.mark is not None:
            carried.insert(0, items.pop())  # it stands before the next sentence's first word
        yield items
    yield [*carried, *(piece for piece, _ in waiting if _is_event(piece))]


def _is_event(piece: Piece) -> bool:
    return piece.seconds is not None or piece.mark is not None


def _is_whole(piece: Piece) -> bool:
    """Whether it is read on its own. An ordinary word stands in for it among its neighbours."""
    return bool(piece.say_as or piece.phoneme)


def _read(front_end: "FrontEnd", own: Sequence[tuple[Piece, str]]) -> list[_Item]:
    """The items of one sentence, from each of its pieces with the text that it has there."""
    texts = [text.lower() if _is_whole(piece) else text for piece, text in own]
    words, items = front_end.words("".join(texts)), list[_Item]()
    starts = _starts(front_end, words, texts)
    for (piece, _), start, end in zip(own, starts, [*starts[1:], len(words)], strict=True):
        said = words[start:end]
        if _is_whole(piece):
            stand_in, said = said, _words_of(front_end, piece)
            if said and stand_in and stand_in[-1].text.lower().endswith("'s"):
                said[-1] = _possessive(said[-1]) if front_end.phonology.arpabet else said[-1]
            if said and stand_in and (last := stand_in[-1]).punctuation:
                said[-1] = said[-1]._replace(punctuation=last.punctuation, pause=last.pause)
        items += [piece] if _is_event(piece) else [(word, piece.style) for word in said]
    return items


def _words_of(front_end: "FrontEnd", piece: Piece) -> list[Word]:
    if piece.phoneme:
        return [front_end.phoneme(piece.text, *piece.phoneme)]
    return front_end.words(piece.text, *piece.say_as or ())


def _possessive(word: Word) -> Word:
    ending: tuple[str, ...] = ("S",) if word.phones[-1] in ("P", "T", "K", "F", "TH") else ("Z",)
    if word.phones[-1] in ("S", "Z", "SH", "ZH", "CH", "JH"):
        ending = ("IH0", "Z")
    return word._replace(text=f"{word.text}'s", phones=word.phones + ending)


def _starts(front_end: "FrontEnd", words: Sequence[Word], texts: Sequence[str]) -> list[int]:
    """Where each text starts among the `words` of them all, by matching what it says alone."""
    worded = [any(map(str.isalnum, text)) for text in texts]
    if sum(worded) < 2:
        return [len(words) * any(worded[:n]) for n in range(len(texts))]
    say = front_end.pronouncer.say
    alone = [
        [w.word for w in say(text)] if own else [] for text, own in zip(texts, worded, strict=True)
    ]
    matcher = SequenceMatcher(None, [*chain(*alone)], [word.text for word in words], autojunk=False)
    places = [
        first + math.ceil(n * (end - first) / (stop - start))
        for _, start, stop, first, end in matcher.get_opcodes()
        for n in range(stop - start)
    ]
    counts = np.cumsum([0, *map(len, alone[:-1])])
    return [[*places, len(words)][count] if count else 0 for count in counts]


def _assembled(
    front_end: "FrontEnd", items: Sequence[_Item], after_break: bool
) -> Iterator[Script]:
    """Label the words, and put each break and mark in the gap before word n, or after the last."""
    words: list[Word] = []
    styles: list[Style] = []
    breaks: dict[int, float] = {0: 0.0} if after_break else {}
    marks: list[tuple[str, int, bool]] = []  # and whether it comes before a break in its gap
    latest: list[tuple[str, int]] = []  # the marks since the last break
    for item in items:
        if not isinstance(item, Piece):
            words.append(item[0])
            styles.append(item[1])
        elif item.seconds is None:
            latest.append((item.mark or "", len(words)))
        else:
            breaks[len(words)] = seconds = breaks.get(len(words), 0) + item.seconds
            words[-1:] = [word._replace(pause=seconds > 0) for word in words[-1:]]
            marks += [(name, gap, gap == len(words)) for name, gap in latest]
            latest = []
    marks += [(name, gap, False) for name, gap in latest]
    if not words and items:
        silence = Shaping(np.array([Style()]), {0: max(breaks.get(0, 0), 0.01)}, [])
        own = [(name, int(not early)) for name, _, early in marks]
        yield Script([*map(Label, front_end.label([]).labels)], (), None, silence, own)
    first = 0
    for labels, spans, hypotheses in front_end.labelled(words):
        end = first + len(spans)
        ends = [0, *(span.end for span in spans)]  # of the word before each gap
        starts = [*(span.start for span in spans), len(labels) - (end not in breaks)]
        sizes = np.diff([0, *starts[1:-1], len(labels)])
        gaps = range(first + bool(first), end + 1)
        pauses = {
            ends[gap - first]: breaks[gap]
            for gap in gaps
            if gap in breaks and ends[gap - first] < starts[gap - first]
        }
        asked = yes_no_questions(words[first:end], front_end.pronouncer.language)
        rises = [range(starts[own.start], ends[own.stop]) for own in asked]
        shaping = Shaping(np.repeat(np.array(styles[first:end]), sizes, axis=0), pauses, rises)
        own = [
            (name, (ends if early else starts)[gap - first])
            for name, gap, early in marks
            if gap in gaps
        ]
        yield Script([*map(Label, labels)], spans, hypotheses, shaping, own)
        first = end
