"""hsmm-fst import-graph"""

from pathlib import Path

import click

from hsmm_fst.cli import options


@click.command("import-graph")
@click.argument("fst", type=options.PATH)
@click.option("--words", type=options.PATH, required=True, help="Its words.txt.")
@click.option(
    "--transitions",
    type=options.PATH,
    help="A transition-id and its pdf on each line.  [default: a label is its pdf plus 1]",
)
@options.out("GRAPH", "Folder to write.")
@options.encoding
def command(
    fst: Path, words: Path, transitions: Path | None, out: Path, encoding: str | None
) -> None:
    """Make a GRAPH of Kaldi's HCLG.fst, for decode-scores."""
    from hsmm_fst.api.graphs import import_to_folder

    import_to_folder(fst, words, transitions, out, encoding)
