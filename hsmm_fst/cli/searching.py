"""What the commands that search a graph share."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from hsmm_fst.base.weights import Weights
from hsmm_fst.cli.options import config, configured, together
from hsmm_fst.search.options import LATTICE_BEAM, SearchOptions

if TYPE_CHECKING:
    from hsmm_fst.graph.graph import Graph
    from hsmm_fst.recognition.recogniser import Recogniser

_STORED = "  [default: the graph's]"

weights = together(
    click.option("--lm-weight", type=float, help="Weight of the language model." + _STORED),
    click.option("--duration-weight", type=float, help="Weight of durations." + _STORED),
    click.option("--insertion-penalty", type=float, help="Cost of each word." + _STORED),
)
beams = together(
    click.option(
        "--beam",
        default=SearchOptions.beam,
        show_default=True,
        help="Larger: slower, more accurate.",
    ),
    click.option(
        "--max-active",
        default=SearchOptions.max_active,
        show_default=True,
        help="The most tokens per frame. Larger: slower, more accurate.",
    ),
    click.option(
        "--lattice-beam",
        default=LATTICE_BEAM,
        show_default=True,
        help="Larger: deeper lattices, slower.",
    ),
    config,
)
adapt = click.option(
    "--adapt/--no-adapt",
    default=None,
    help="Search twice, adapting to each speaker.  [default: if the model was trained to]",
)
lattices = click.option("--lattices", is_flag=True, help="Also write lat.ark and words.txt.")


def chosen_weights(stored: Weights, flags: dict[str, Any]) -> Weights:
    given = {name: flags[name] for name in vars(stored) if flags.get(name) is not None}
    return replace(stored, **given)


def recogniser(graph: "Graph", lattices: bool, flags: dict[str, Any]) -> "Recogniser":
    """`flags` holds the values of `beams` and any of `weights` and `adapt`."""
    from hsmm_fst.recognition.recogniser import Recogniser

    lattice_beam = flags["lattice_beam"] if lattices else None
    options = SearchOptions(configured("beam"), configured("max_active"), lattice_beam)
    return Recogniser(graph, chosen_weights(graph.weights, flags), options, flags.get("adapt"))
