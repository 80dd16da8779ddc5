"""RHVoice's English labels, which are Festival's with a few fields changed and one more."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from hsmm_fst.formats.hts_questions import Question

_INSIDE_WORD = re.compile(r"@[2-9]\d*_\d+/A:|/B:[^@/]*@([2-9]|\d\d)")  # a later phone or syllable
_PHRASE = re.compile(r"(/H:\w+=\w+)@")
_TONE = re.compile(r"\|[LH]-[LH]%/I:")


def wants_rhvoice_labels(questions: Iterable[Question]) -> bool:
    return any("*/K:1_*" in question.patterns for question in questions)


def rhvoice_labels(contexts: Sequence[str]) -> list[str]:
    """Add /K:, a phone's place in its word from each end. Labels that have it stay as they are.

    RHVoice gives every phone the end tone NONE, by which its trees tell speech from pauses.
    """
    if any("/K:" in context for context in contexts):
        return list(contexts)
    starts = [n for n, context in enumerate(contexts) if not (n and _INSIDE_WORD.search(context))]
    found = []
    for start, end in pairwise([*starts, len(contexts)]):
        for n in range(start, end):
            label, place = _PHRASE.sub(r"\1^", contexts[n]), f"{n - start + 1}_{end - n}"
            if "-pau+" in label:
                label, place = re.sub("/H:.*/I:", "/H:x=x^x=x|x/I:", label), "x_x"
            found.append(f"{_TONE.sub('|NONE/I:', label)}/K:{place}")
    return found
