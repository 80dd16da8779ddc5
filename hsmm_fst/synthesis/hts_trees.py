"""The text in which an .htsvoice holds a stream's questions and trees."""

import re
from collections.abc import Sequence

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.formats.hts_questions import Question, parse_patterns, parse_question
from hsmm_fst.model.trees import Forest, from_preorder

_HEADING = re.compile(r"^[ \t]*(?:\{\(?(.*?)\)?\})?\[(\d+)\]\S*", re.M)
_NODE, _LEAF = re.compile(r"-?\d+"), re.compile(r'(?<!\d)(\d+)"?$')
_UNQUOTABLE = re.compile(r"""^$|^[,"]|\n|".*'|'.*\"""")
_FIRST_STATE = 2
_LONGEST_TOKEN = 1000  # bytes; hts_engine reads into buffers of 1,024


def count_trees(text: str) -> int:
    return max(len(_HEADING.findall(text)), 1)


def parse_trees(
    text: str, counts: Sequence[int], numbers: dict[Question, int]
) -> tuple[Forest, list[int]]:
    """The trees, and for each of their leaves its row among the file's distributions.

    `counts` are the distributions of each tree in the text. New questions are added to `numbers`.
    Where a state has several trees, each for some labels, they are joined under questions.
    """
    named: dict[str, int] = {}
    for line in re.findall(r"^[ \t]*(QS\s.*)\n?", text, re.M):
        if not (question := parse_question(line.strip())):
            raise InputError(f"cannot read the question {line[:40]!r}")
        named.setdefault(question.name, numbers.setdefault(question, len(numbers)))
    parts = _HEADING.split(re.sub(r"^[ \t]*QS\s.*", "", text, flags=re.M))[1:]
    parts = parts or ["*", str(_FIRST_STATE), "only_1"]
    states = [int(state) for state in parts[1::3]]
    require(
        set(states) == set(range(_FIRST_STATE, _FIRST_STATE + len(set(states)))),
        "a state has no tree",
    )
    asked: list[int] = []
    rows: list[int] = []
    for state in sorted(set(states)):
        trees = [index for index, each in enumerate(states) if each == state]
        for index in trees[:-1]:
            patterns = parse_patterns(parts[3 * index] or "*")
            asked.append(numbers.setdefault(Question(",".join(patterns), patterns), len(numbers)))
        for index in reversed(trees):
            questions, leaves = _parse_tree(parts[3 * index + 2].split(), named)
            require(0 < min(leaves) <= max(leaves) <= counts[index], "a leaf has no distribution")
            first = sum(counts[:index])
            asked += questions
            rows += [first + leaf - 1 for leaf in leaves]
    return from_preorder(asked, len(numbers)), rows


def _parse_tree(tokens: list[str], named: dict[str, int]) -> tuple[list[int], list[int]]:
    """From rows of `node question no yes` to the questions in preorder, and the leaves from 1."""
    body, pending, asked, leaves = tokens[1:-1], tokens[:1], [], []
    if pending == ["{"]:
        require(tokens[-1] == "}" and len(body) % 4 == 0, "a tree is cut off")
        pending = ["0"]
    require(pending, "a tree is empty")
    nodes = {body[at]: body[at + 1 : at + 4] for at in range(0, len(body), 4)}
    while pending:
        token = pending.pop()
        if not _NODE.fullmatch(token) and (leaf := _LEAF.search(token)):
            asked.append(-1)
            leaves.append(int(leaf[1]))
            continue
        require(token in nodes, f"a tree lacks its node {token[:40]!r}, or reaches it twice")
        name, no, yes = nodes.pop(token)
        number = named.get(name, named.get(name.strip("\"'"), -1))
        require(number >= 0, f"a tree asks the unknown question {name[:40]!r}")
        asked.append(number)
        pending += [yes, no]
    return asked, leaves


def format_patterns(patterns: Sequence[str]) -> str:
    """Each in the quotes that it does not hold, as hts_engine knows no escapes."""
    for pattern in patterns:
        require(
            len(pattern.encode()) <= _LONGEST_TOKEN and not _UNQUOTABLE.search(pattern),
            f"an .htsvoice cannot hold the pattern {pattern[:40]!r}; rename the phone in it",
        )
    return ",".join(f"'{each}'" if '"' in each else f'"{each}"' for each in patterns)


def format_trees(
    trees: Forest, questions: Sequence[Question], prefix: str
) -> tuple[str, list[np.ndarray]]:
    """The text, and each tree's leaves in the order in which the text numbers them."""
    names: dict[int, str] = {}
    lines, taken = [], set()
    for number in np.unique(trees.question[trees.question >= 0]).tolist():
        name = re.sub(r"""[\s"',{}]""", "_", questions[number].name)[:200] or "_"
        while name in taken:
            name += f"#{number}"
        taken.add(names.setdefault(number, name))
        lines.append(f"QS {name} {{ {format_patterns(questions[number].patterns)} }}")
    all_leaves = []
    for state, root in enumerate(trees.roots[0], _FIRST_STATE):
        nodes = trees.preorder(root)
        splits, leaves = nodes[trees.question[nodes] >= 0], nodes[trees.question[nodes] < 0]
        tokens = {node: f'"{prefix}_s{state}_{n}"' for n, node in enumerate(leaves, 1)}
        tokens |= {node: str(-n) for n, node in enumerate(splits)}
        rows = [
            " ".join(["", tokens[node], names[trees.question[node]], tokens[no], tokens[yes]])
            for node, (no, yes) in zip(splits, trees.children[splits], strict=True)
        ]
        lines += ["", f"{{*}}[{state}]", *(["{", *rows, "}"] if rows else [f" {tokens[root]}"])]
        all_leaves.append(trees.children[leaves, 0])
    return "\n".join(lines) + "\n", all_leaves
