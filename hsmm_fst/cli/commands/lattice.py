"""hsmm-fst lattice"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hsmm_fst.cli import options, scoring

if TYPE_CHECKING:
    from hsmm_fst.api.lattice_tools import Lattices


_source = options.together(
    click.argument("ark", type=options.PATH),
    click.option(
        "--words", type=options.PATH, help="Word symbols.  [default: words.txt beside ARK]"
    ),
    options.encoding,
)
_weighted_source = options.together(
    _source,
    click.option(
        "--lm-weight", type=float, help="1 / acoustic scale.  [default: as decoded, or 10]"
    ),
    click.option("--duration-weight", type=float, help="[default: as decoded]"),
    click.option(
        "--insertion-penalty", type=float, help="Cost of a word.  [default: as decoded, or 0]"
    ),
)
_frame_shift = click.option(
    "--frame-shift",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="[default: as decoded, or 0.01]",
)
_BEAM = click.FloatRange(min=0)


def _open(**source: Any) -> "Lattices":
    from hsmm_fst.api.lattice_tools import Lattices

    return Lattices(**source)


@click.group("lattice")
def command() -> None:
    """Search, score, change and convert lattices.

    ARK is a Kaldi lattice archive: binary or text, compact or not, perhaps gzipped.
    """


@command.command()
@_weighted_source
def best(**source: Any) -> None:
    """Print the best paths as a Kaldi text file."""
    for key, words in _open(**source).best().items():
        click.echo(" ".join([key, *words]))


@command.command()
@_weighted_source
@click.option(
    "-n", "--n", type=click.IntRange(min=1), default=10, show_default=True, help="How many."
)
def nbest(n: int, **source: Any) -> None:
    """Print the best distinct word sequences and their costs."""
    from hsmm_fst.api.lattice_tools import nbest_rows

    lattices = _open(**source)
    click.echo("id\tgraph_cost\tacoustic_cost\tduration_cost\ttotal\twords")
    for name, costs, words in nbest_rows(lattices, n):
        click.echo("\t".join([name, *(f"{cost:.4f}" for cost in costs), " ".join(words)]))


@command.command()
@_source
@click.argument("ref", type=options.PATH)
@scoring.same
@options.as_json
def oracle(ref: Path, same: dict[str, str], as_json: bool, **source: Any) -> None:
    """Print the lowest reachable error rate, and the density."""
    from hsmm_fst.api.lattice_tools import oracle_summary

    summary = oracle_summary(_open(**source), ref, same, source["encoding"])
    click.echo(json.dumps(summary, indent=2) if as_json else scoring.describe_oracle(summary))


@command.command()
@_weighted_source
@_frame_shift
@click.option(
    "--segments",
    type=options.PATH,
    metavar="FILE|DATA",
    help="Give times and channels in the recordings, by this segments file or the decoded DATA.",
)
@click.option("--channel", type=click.IntRange(min=1), help="The one that was decoded.")
@options.out("CTM")
def ctm(out: Path, segments: Path | None, channel: int | None, **source: Any) -> None:
    """Write the best paths with times and confidences."""
    from hsmm_fst.api.lattice_tools import save_ctm
    from hsmm_fst.corpus.utterance import ReadOptions

    save_ctm(_open(**source), out, segments, ReadOptions(source["encoding"], channel=channel))


@command.command()
@_weighted_source
@click.option("--beam", type=_BEAM, required=True, help="Larger keeps more paths.")
@options.out("ARK")
def prune(beam: float, out: Path, **source: Any) -> None:
    """Keep the paths that cost at most BEAM more than the best."""
    from hsmm_fst.api.lattice_tools import save_pruned

    save_pruned(_open(**source, needs_words=False), beam, out)


@command.command()
@_weighted_source
@click.option("--old-lm", type=options.PATH, required=True, metavar="ARPA", help="As decoded with.")
@click.option("--new-lm", type=options.PATH, required=True, metavar="ARPA")
@click.option("--beam", type=_BEAM, help="Prune to this beam first.  [default: keep all]")
@options.out("ARK")
def rescore(old_lm: Path, new_lm: Path, beam: float | None, out: Path, **source: Any) -> None:
    """Replace one language model's costs with another's."""
    from hsmm_fst.api.lattice_tools import save_rescored

    save_rescored(_open(**source), (old_lm, new_lm), beam, out, source["encoding"])


@command.command()
@_weighted_source
@click.option("--text/--binary", default=False, help="[default: binary]")
@click.option("--compact/--non-compact", default=True, help="[default: compact]")
@options.out("ARK")
def convert(text: bool, compact: bool, out: Path, **source: Any) -> None:
    """Write the archive in another of Kaldi's forms."""
    _open(**source, needs_words=False).save(out, lambda lattice: lattice, text, compact)


@command.command()
@_weighted_source
@_frame_shift
@click.option("--format", "form", type=click.Choice(["fst", "slf"]), required=True)
@options.out("DIR")
def export(form: str, out: Path, **source: Any) -> None:
    """Write an OpenFst or HTK file for each lattice."""
    from hsmm_fst.api.lattice_tools import export_each

    export_each(_open(**source), form, out)


@command.command()
@_weighted_source
@click.argument("key", metavar="ID")
@_frame_shift
@click.option(
    "--most", type=click.IntRange(1, 2000), default=60, show_default=True, help="Words to draw."
)
@options.out("PICTURE")
def draw(key: str, most: int, out: Path, **source: Any) -> None:
    """Draw one utterance's lattice as PNG, SVG or PDF."""
    from hsmm_fst.api.lattice_tools import draw_one

    draw_one(_open(**source), key, most, out)
