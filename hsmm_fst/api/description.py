"""Facts about models, graphs and voices, and their decision trees."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hsmm_fst.api.arguments import public
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.shipped import located
from hsmm_fst.evaluation.description import describe_graph, describe_model
from hsmm_fst.evaluation.tree_drawing import find_tree, tree_figure, tree_lines
from hsmm_fst.evaluation.voice_description import describe_voice
from hsmm_fst.formats.pictures import write_picture
from hsmm_fst.graph.graph import SIDE_TABLE, Graph
from hsmm_fst.model.model import Model
from hsmm_fst.synthesis.files import is_voice


@public
def describe(subject: Model | Graph | StrPath) -> dict[str, Any]:
    """Report the sizes and settings of a model, a graph or a voice.

    Parameters
    ----------
    subject
        A model or a graph, or the path of a model, a graph or a voice. "english" gives the shipped
        model, with the shipped voice under the key "voice".

    Returns
    -------
    dict
        What `hsmm-fst info --json` prints.

    Examples
    --------
    >>> "voice" in hsmm_fst.describe("english")
    True
    """
    if isinstance(subject, Model | Graph):
        return describe_model(subject) if isinstance(subject, Model) else describe_graph(subject)
    model, voice = (Path(located(subject, suffix)) for suffix in (".mdl", ".voice"))
    if Path(subject, SIDE_TABLE).is_file() or (model.is_dir() and voice.is_dir()):
        return describe_graph(Graph.load(subject))
    if not is_voice(voice):
        return describe_model(Model.load(model))
    if model == voice or not model.is_file():
        return describe_voice(voice)
    return describe_model(Model.load(model)) | {"voice": describe_voice(voice)}


def show_tree(
    path: Path, phone: str, state: int | None, durations: bool, draw: Path | None
) -> tuple[dict[str, Any], str]:
    """A decision tree as a table and as text. `draw` gets its picture."""
    if is_voice(path):
        raise InputError("is a voice, whose trees serve all phones; leave out --tree", path)
    model = model_of(path)
    state = (model.states + 1) // 2 if state is None else state
    root = find_tree(model, phone, state, durations)
    if draw:
        title = f"{phone}, state {state}, {'durations' if durations else 'outputs'}"
        write_picture(draw, tree_figure(root, title))
    return asdict(root), "\n".join(tree_lines(root))
