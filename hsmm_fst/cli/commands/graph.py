"""hsmm-fst graph"""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options

_MODELS = "  [default: the model's]"


@click.command("graph")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.option("--lm", type=options.PATH, required=True, help="An ARPA model or OpenFst grammar.")
@click.option("--out", type=options.PATH, required=True, metavar="GRAPH", help="Folder to write.")
@click.option("--lexicon", type=options.PATH, help="The words' pronunciations." + _MODELS)
@click.option("--symbols", type=options.PATH, help="The symbol table of an OpenFst grammar.")
@click.option(
    "--unrolled/--folded", help="One arc per frame, for any WFST decoder, or one per state."
)
@click.option("--on-the-fly", is_flag=True, help="Leave G for the decoder to compose: far smaller.")
@click.option("--sigmas", type=float, help="Duration tables reach mean ± this many σ." + _MODELS)
@click.option("--tail/--no-tail", default=None, help="Allow durations beyond them." + _MODELS)
@click.option("--normalise/--no-normalise", default=None, help="Make tables sum to 1." + _MODELS)
@options.config
@options.encoding
def command(
    model_file: Path,
    lm: Path,
    out: Path,
    lexicon: Path | None,
    symbols: Path | None,
    on_the_fly: bool,
    encoding: str | None,
    **flags: Any,
) -> None:
    """Compile the decoding graph H∘C∘L∘G."""
    from hsmm_fst.graph.build import build_graph
    from hsmm_fst.graph.graph import LABELS, ON_THE_FLY, SIDE_TABLE, STATIC, WORDS
    from hsmm_fst.model.model import Model
    from hsmm_fst.text.lexicon import read_lexicon

    names = SIDE_TABLE, WORDS, LABELS, *(ON_THE_FLY if on_the_fly else STATIC)
    for given in filter(None, (model_file, lm, lexicon, symbols)):
        if given.resolve() in [(out / name).resolve() for name in names]:
            raise click.UsageError(f"the graph would replace {given}; name another --out")
    model = Model.load(model_file)
    limits = {name: flags[name] for name in vars(model.limits) if flags[name] is not None}
    graph = build_graph(
        model,
        lm,
        None if lexicon is None else read_lexicon(lexicon, encoding),
        unrolled=options.configured("unrolled"),
        on_the_fly=on_the_fly,
        limits=replace(model.limits, **limits),
        symbols=symbols,
        encoding=encoding,
    )
    graph.save(out)
    fst = graph.search.fst
    logging.getLogger(__name__).info(
        "wrote %s: %d states, %d arcs", out, len(fst.final), len(fst.target)
    )
