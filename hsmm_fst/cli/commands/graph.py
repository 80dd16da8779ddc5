"""hsmm-fst graph"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options

_MODELS = "  [default: the model's]"


@click.command("graph")
@click.argument("model_file", metavar="MODEL", type=options.PATH)
@click.option("--lm", type=options.PATH, help="An ARPA model or OpenFst grammar. CTC needs none.")
@options.out("GRAPH", "Folder to write.")
@click.option("--lexicon", type=options.PATH, help="The words' pronunciations." + _MODELS)
@click.option("--closed", is_flag=True, help="CTC: spell no word that the language model lacks.")
@click.option(
    "--frame-shift",
    type=float,
    help="CTC: seconds between frames.  [default: the network's, or 0.02]",
)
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
    lm: Path | None,
    out: Path,
    lexicon: Path | None,
    symbols: Path | None,
    on_the_fly: bool,
    encoding: str | None,
    **flags: Any,
) -> None:
    """Compile the decoding graph H∘C∘L∘G.

    MODEL is a model of ours, a CTC network's folder or Hugging Face name, or a list of its tokens
    (vocab.json, tokens.txt or a SentencePiece .vocab).
    """
    from hsmm_fst.api.graphs import GraphJob, compile_to_folder

    limits = {key: flags[key] for key in ("sigmas", "tail", "normalise") if flags[key] is not None}
    form = (
        options.configured("unrolled"),
        on_the_fly,
        encoding,
        flags["closed"],
        flags["frame_shift"],
    )
    job = GraphJob(model_file, lm, lexicon, *form, symbols, flags["config"], limits)
    compile_to_folder(job, out)
