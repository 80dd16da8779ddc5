"""What the commands that read speech or search a graph share."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.cli.options import PATH, config, configured, read_options, together
from hsmm_fst.search.options import HOT_WORD_BOOST, LATTICE_BEAM

if TYPE_CHECKING:
    from hsmm_fst.api.recognition import Search
    from hsmm_fst.api.sources import Source

_STORED = "  [default: the graph's]"

weights = together(
    click.option("--lm-weight", type=float, help="Weight of the language model." + _STORED),
    click.option(
        "--duration-weight", type=float, help="Weight of durations; for CTC, of spelling." + _STORED
    ),
    click.option("--insertion-penalty", type=float, help="Cost of each word." + _STORED),
)
pruning = together(
    click.option(
        "--beam",
        type=float,
        help="Larger: slower, more accurate."
        f"  [default: the graph's, or {Beams.beam:g} with --max-active]",
    ),
    click.option(
        "--max-active",
        type=int,
        help="The most tokens per frame. Larger: slower, more accurate."
        f"  [default: the graph's, or {Beams.max_active} with --beam]",
    ),
    config,
)
beams = together(
    pruning,
    click.option(
        "--lattice-beam",
        default=LATTICE_BEAM,
        show_default=True,
        help="Larger: deeper lattices, slower.",
    ),
)
adapt = click.option(
    "--adapt/--no-adapt",
    default=None,
    help="Search twice, adapting to each speaker.  [default: if the model was trained to]",
)
lattices = click.option("--lattices", is_flag=True, help="Also write lat.ark and words.txt.")
hot_words = together(
    click.option(
        "--hot-words", type=PATH, metavar="FILE", help="Words or phrases to favour, one a line."
    ),
    click.option(
        "--hot-word-boost",
        default=HOT_WORD_BOOST,
        show_default=True,
        help="Larger: more of them are found, rightly or wrongly.",
    ),
)


def given_weights(flags: dict[str, Any]) -> dict[str, float]:
    return {name: flags[name] for name in vars(Weights()) if flags.get(name) is not None}


def search(graph: Path, lattices: bool, flags: dict[str, Any]) -> "Search":
    """`flags` holds the values of `beams` and `encoding`, and of any other option above."""
    from hsmm_fst.api.recognition import Search

    lattice_beam = flags["lattice_beam"] if lattices else None
    limits = configured("beam"), configured("max_active"), lattice_beam
    hot = flags.get("hot_words"), flags.get("hot_word_boost", HOT_WORD_BOOST)
    return Search(
        graph, given_weights(flags), flags.get("adapt"), *limits, *hot, encoding=flags["encoding"]
    )


def store_tuned(folder: Path, graph: Any, error_rate: float) -> None:
    graph.save_side_table(folder)
    for name, value in (vars(graph.weights) | vars(graph.beams)).items():
        click.echo(f"{name.replace('_', '-')} {value:g}")
    click.echo(f"error-rate {error_rate:.2f}")


def source(data: Path, flags: dict[str, Any]) -> "Source":
    """`flags` holds the values of `options.reading` and `options.jobs`."""
    from hsmm_fst.api.sources import Source

    return Source(data, read_options(flags), flags["jobs"])
