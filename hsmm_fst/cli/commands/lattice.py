import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hsmm_fst.base.errors import InputError, suggest
from hsmm_fst.cli import options, scoring

if TYPE_CHECKING:
    from hsmm_fst.cli.lattices import Lattices

_log = logging.getLogger(__name__)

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


def _out(metavar: str) -> options.Decorator:
    return click.option("--out", type=options.PATH, required=True, metavar=metavar)


def _open(**source: Any) -> "Lattices":
    from hsmm_fst.cli.lattices import Lattices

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
    from hsmm_fst.lattice.nbest import nbest

    lattices = _open(**source)
    click.echo("id\tgraph_cost\tacoustic_cost\tduration_cost\ttotal\twords")
    for key, lattice in lattices:
        for rank, path in enumerate(nbest(lattice, lattices.weights, n), 1):
            costs = "\t".join(f"{cost:.4f}" for cost in (*path.costs, path.total))
            click.echo(f"{key}-{rank}\t{costs}\t{' '.join(lattices.spelled(path.words))}")


@command.command()
@_source
@click.argument("ref", type=options.PATH)
@scoring.same
@options.as_json
def oracle(ref: Path, same: dict[str, str], as_json: bool, **source: Any) -> None:
    """Print the lowest reachable error rate, and the density."""
    from hsmm_fst.evaluation.oracle import score_lattices

    reference, lattices = scoring.read_reference(ref, source["encoding"]), _open(**source)
    score = score_lattices(reference, lattices, lattices.words, same)
    found = {*score.errors.ids, *score.errors.extra}.difference(score.errors.missing)
    scoring.check_ids(reference, sorted(found), source["ark"])
    summary = score.summary()
    click.echo(json.dumps(summary, indent=2) if as_json else scoring.describe_oracle(summary))


@command.command()
@_weighted_source
@_frame_shift
@_out("CTM")
def ctm(out: Path, **source: Any) -> None:
    """Write the best paths with times and confidences."""
    import numpy as np

    from hsmm_fst.formats.ctm import CtmEntry, write_ctm
    from hsmm_fst.lattice.sweeps import timed_words

    lattices, entries = _open(**source), []
    if not lattices.archive.has_durations:
        _log.warning("times in Kaldi's lattices are exact only after its lattice-align-words")
    for key, lattice in lattices:
        for word in timed_words(lattice, lattices.weights):
            start, end = lattices.origin.seconds(np.array([word.start, word.end])).tolist()
            entries.append(
                CtmEntry(key, start, end - start, lattices.words[word.word], word.confidence)
            )
    write_ctm(out, entries)


@command.command()
@_weighted_source
@click.option("--beam", type=_BEAM, required=True, help="Larger keeps more paths.")
@_out("ARK")
def prune(beam: float, out: Path, **source: Any) -> None:
    """Keep the paths that cost at most BEAM more than the best."""
    from hsmm_fst.lattice.sweeps import prune

    lattices = _open(**source, needs_words=False)
    lattices.save(out, lambda lattice: prune(lattice, lattices.weights, beam))


@command.command()
@_weighted_source
@click.option("--old-lm", type=options.PATH, required=True, metavar="ARPA", help="As decoded with.")
@click.option("--new-lm", type=options.PATH, required=True, metavar="ARPA")
@click.option("--beam", type=_BEAM, help="Prune to this beam first.  [default: keep all]")
@_out("ARK")
def rescore(old_lm: Path, new_lm: Path, beam: float | None, out: Path, **source: Any) -> None:
    """Replace one language model's costs with another's."""
    from hsmm_fst.formats.arpa import read_arpa
    from hsmm_fst.lattice.rescore import Rescorer
    from hsmm_fst.lattice.sweeps import prune

    lattices = _open(**source)
    old, new = (read_arpa(path, source["encoding"]) for path in (old_lm, new_lm))
    rescored = Rescorer(old, new, lattices.words)
    lattices.save(
        out,
        lambda lattice: rescored(
            lattice if beam is None else prune(lattice, lattices.weights, beam)
        ),
    )


@command.command()
@_weighted_source
@click.option("--text/--binary", default=False, help="[default: binary]")
@click.option("--compact/--non-compact", default=True, help="[default: compact]")
@_out("ARK")
def convert(text: bool, compact: bool, out: Path, **source: Any) -> None:
    """Write the archive in another of Kaldi's forms."""
    _open(**source, needs_words=False).save(out, lambda lattice: lattice, text, compact)


@command.command()
@_weighted_source
@_frame_shift
@click.option("--format", "form", type=click.Choice(["fst", "slf"]), required=True)
@_out("DIR")
def export(form: str, out: Path, **source: Any) -> None:
    """Write an OpenFst or HTK file for each lattice."""
    from hsmm_fst.base.output import write_text
    from hsmm_fst.formats.paths import output_path
    from hsmm_fst.formats.symbols import write_symbols
    from hsmm_fst.graph.arrays import write_fst
    from hsmm_fst.lattice.export import slf_text, word_acceptor

    lattices = _open(**source)
    for key, lattice in lattices:
        path = output_path(out, key, f".{form}")
        if form == "fst":
            write_fst(path, word_acceptor(lattice, lattices.weights))
        else:
            write_text(path, slf_text(key, lattice, lattices.words, lattices.origin))
    if form == "fst":
        write_symbols(out / "words.txt", lattices.words)


@command.command()
@_weighted_source
@click.argument("key", metavar="ID")
@_frame_shift
@click.option(
    "--most", type=click.IntRange(1, 2000), default=60, show_default=True, help="Words to draw."
)
@_out("PICTURE")
def draw(key: str, most: int, out: Path, **source: Any) -> None:
    """Draw one utterance's lattice as PNG, SVG or PDF."""
    from hsmm_fst.formats.pictures import write_picture
    from hsmm_fst.lattice.draw import draw

    lattices, others = _open(**source), []
    for found, lattice in lattices:
        if found == key:
            write_picture(out, draw(key, lattice, lattices.words, lattices.origin, most))
            return
        others.append(found)
    raise InputError(f"has no lattice {key!r}; {suggest(key, others)}", source["ark"])
