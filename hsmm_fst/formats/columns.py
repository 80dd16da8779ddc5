"""What the columns of a table hold, by their headings or else by their cells."""

import logging
import re
from collections.abc import Sequence

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.spreadsheets import Row

MAX_HEADINGS = 200

# Headings are matched in lower case, with `_` between their words.
MILLISECONDS = r"(ms|msecs?|millis|millise[ck]\w+|мс)"
_UNIT = (
    rf"(_?(time|zeit|tijd|tid|time_?code|tc|time_?stamp))?(_?(in_|en_)?({MILLISECONDS}|s|se[ckg]"
    r"|secs|se[ckg][ou]nd\w*|с|сек|min(ute)?s?|samples?|frames?|[cuµμn]s"
    r"|(h+_)?(m+_)?ss(_ms(ec)?|_ff)?))?"
)
START = (
    r"(t_|time_|segment_)?(start|begin|onset|from|in|[tx]min|anfang|beginn|von|d[ée]but|in[ií]cio"
    rf"|inizio|początek|alku|başlangıç|начало|开始(时间)?|開始(時間)?|시작){_UNIT}"
)
END = (
    r"(t_|time_|segment_)?(end|stop|offset|to|out|[tx]max|ende|bis|fin|final|fine|fim|einde?|slutt?"
    rf"|koniec|loppu|bitiş|конец|结束(时间)?|終了(時間)?|끝){_UNIT}"
)
DURATION = rf"(d_)?(dur|duration|length|dauer|durée|duración|durata|duração|длительность){_UNIT}"
TEXT = (
    r"text[eo]?|te[k]?sti?|testo|trans[ck]ri(pt|ption|pción|ção|zione)|utterance|sentence|content"
    r"|speech|dialogue|caption|subtitle|wortlaut|äußerung|satz|phrase|frase|metin|текст|реплика"
    r"|文本|内容|テキスト"
)
WORD = "words?|label|annotation|wort|mot|palabra|слово"
SPEAKER = (
    r"(speaker|client|participant)(_?(id|name|label))?|spk|who|talker|character|sprecher(in)?"
    r"|locuteur|hablante|orador|falante|parlante|spreker|talare|mówca|puhuja|говорящий|спикер"
    r"|说话人|話者"
)
_NAME = "tier(_name)?|name"
NOT_SPEECH = re.compile(
    r"notes?|nt|comments?|commentary|remarks?|memos?|todo|(free)?translations?|transl|ft[a-z]?"
    r"|gloss(es)?|gls|ge|mb|morph(eme)?s?|pos|ref|segnum|tones?|tobi|breaks|syllables?|ipa"
    r"|phones?|phonemes?|phonetic|gestures?|gaze|events?|noises?|misc|topics?"
    r"|notas|notiz(en)?|kommentare?|commentaires?|remarques?|coment[aá]rios?|commenti"
    r"|(an|be)merkung(en)?|opmerking(en)?|комментари[ий]|примечани[ея]"
    r"|traduction|traducción|tradução|traduzione|übersetzung|vertaling|перевод"
)

log = logging.getLogger(__name__)


def plain_heading(heading: str) -> str:
    """`startMs` and `Start (ms)` are both `start_ms`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading[:200])
    return re.sub(r"[\W_]+", "_", parted.lower()).strip("_")


def column(headings: Sequence[str], *names: str) -> int | None:
    """The place of the first heading that is one of the regular expressions, tried in turn."""
    plain = list(map(plain_heading, headings[:MAX_HEADINGS]))
    places = (at for name in names for at, each in enumerate(plain) if re.fullmatch(name, each))
    return next(places, None)


def has_word(name: str, words: re.Pattern[str]) -> bool:
    """Whether the name of a column or a tier has one of the `words` in it."""
    return any(map(words.fullmatch, re.findall(r"[^\W\d_]+", plain_heading(name))))


def padded(rows: Sequence[Row], width: int) -> list[Row]:
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def text_columns(
    headings: Sequence[str], rows: Sequence[Row], among: Sequence[int], path: StrPath
) -> list[int]:
    """The column of words, or one for each speaker; none if no column has words.

    Headings may be empty. Raises if several columns could be the words, since a guess that is
    wrong would go unnoticed.
    """
    headed = [column(headings, name) for name in (TEXT, WORD)]
    text, word = (
        [at] if at is not None and any(row.cells[at] for row in rows) else [] for at in headed
    )
    if text:
        return text
    speaker = column(headings, SPEAKER, _NAME)
    filled = {
        at: [row.cells[at] for row in rows if re.search(r"[^\W\d]{2}|^[^\W\d]", row.cells[at])]
        for at in among
        if at != speaker and not has_word(headings[at], NOT_SPEECH)
    }
    filled = {at: cells for at, cells in filled.items() if cells}
    partly = [at for at, cells in filled.items() if len(cells) < len(rows)]
    prose = [at for at, cells in filled.items() if not _are_labels(cells)]
    prose = sorted({*prose, *word})
    # Speakers take turns, whereas a column of remarks is only filled beside the words.
    turns = [[at for at in partly if row.cells[at]] for row in rows]
    take_turns = all(2 * turns.count([at]) >= len(filled[at]) for at in partly)
    if len(partly) > 1 and take_turns and set(prose) <= set(partly) - set(word):
        return partly
    if len(prose) > 1:
        names = some((repr(headings[at]) if headings[at] else str(at + 1) for at in prose), 10)
        raise InputError(f"has words in the columns {names}; head the spoken one `text`", path)
    by_variety = sorted(filled, key=lambda at: (len(set(filled[at])), at))
    return prose or by_variety[-1:]


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether the cells are like names, ids or codes, rather than like speech."""
    names = [cell.split() for cell in set(cells)]
    if all(len(words) == 1 for words in names):
        return True
    are_capitalised = not any(w[0].islower() or w[-1] in "?!" for words in names for w in words)
    return max(map(len, names)) <= 3 and (are_capitalised or 3 * len(names) <= len(cells))


def speaker_column(
    headings: Sequence[str], rows: Sequence[Row], among: Sequence[int]
) -> int | None:
    """The column headed so, or else one `among` those with a few labels that are repeated."""
    if (at := column(headings, SPEAKER, _NAME)) is not None:
        return at
    labels = {at: [row.cells[at] for row in rows if row.cells[at]] for at in among}
    few = [
        at
        for at, cells in labels.items()
        if cells and _are_labels(cells) and not has_word(headings[at], NOT_SPEECH)
        if len(set(cells)) < len(rows) or (len(rows) < 4 and not cells[0].isdigit())
    ]
    return max(few, key=lambda at: len(set(labels[at])) > 1, default=None)


def rejoined(rows: Sequence[Row], width: int, said: int, path: StrPath) -> list[Row]:
    """Rows of `width` cells. More come from commas in the column `said`, typed without quotes."""
    found, doubtful = [], []
    for line, cells in padded(rows, width):
        while len(cells) > width and not cells[-1]:
            cells = cells[:-1]
        end = said + len(cells) - width + 1
        if end > said + 1:
            doubtful += [str(line)] * (end < len(cells) or cells[said].isdigit())
            text = re.sub(r"(?<=\d), (?=\d{3}\b)", ",", ", ".join(filter(None, cells[said:end])))
            cells = [*cells[:said], text, *cells[end:]]
        found.append(Row(line, cells))
    if doubtful:
        cause = "have too many cells, which were taken for parts of the text; put it in quotes"
        log.warning("%s: lines %s %s", path, some(doubtful), cause)
    return found
