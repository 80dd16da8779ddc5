"""Decision trees in words, as JSON: what `info` draws, and what each attribute gained."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hsmm_fst.model.contexts import Attributes
from hsmm_fst.model.trees import Forest

STORED = "trees"  # in `Model.training`: the outlines from before integration

Outline = dict[str, list[Any]]


def outline(
    forest: Forest, attributes: Attributes, factor_questions: Sequence[str] = ()
) -> Outline:
    """The arrays of a forest as lists, with the wording of each question in `texts`."""
    texts = []
    for attribute, answers in zip(forest.attribute.tolist(), forest.answers, strict=True):
        title, names, factor = attributes[attribute]
        if not factor:
            members = [name for name, yes in zip(names, answers, strict=False) if yes]
            texts.append(f"{title} in {{{' '.join(members)}}}")
    return {
        "roots": forest.roots.tolist(),
        "question": forest.question.tolist(),
        "children": forest.children.tolist(),
        "gain": forest.gain.round(1).tolist(),
        "attribute": forest.attribute.tolist(),
        "texts": [*texts, *factor_questions],
    }


def gains(forest: Forest, attributes: int, copies: int = 1) -> list[dict[str, Any]]:
    """The splits on each attribute and their log-likelihood, in a forest with `copies` of each."""
    split = forest.question >= 0
    about = forest.attribute[forest.question[split]]
    counts, gained = (np.bincount(about, w, attributes) for w in (None, forest.gain[split]))
    return [
        {
            "splits": int(count) // copies,
            "gain": round(gain / copies),
            "percent_of_all_gain": round(100 * gain / max(float(gained.sum()), 1e-10), 1),
        }
        for count, gain in zip(counts.tolist(), gained.tolist(), strict=True)
    ]
