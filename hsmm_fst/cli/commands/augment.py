"""hsmm-fst augment"""

from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options
from hsmm_fst.cli.searching import source


def _ratios(_context: click.Context, _option: click.Parameter, text: str) -> list[float]:
    try:
        ratios = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        ratios = []
    if not ratios or not all(abs(ratio) <= 60 for ratio in ratios):
        raise click.BadParameter("give decibels from -60 to 60, as in 20,10,7.5")
    return ratios


@click.command("augment")
@click.argument("data", type=options.PATH)
@options.out("DIR", "Folder to write.")
@click.option(
    "--noise",
    "noises",
    multiple=True,
    required=True,
    metavar="KIND|[LABEL=]PATH",
    help="white, pink, brown, modulated, hum, babble, babble=DATA, or recordings. Repeatable.",
)
@click.option("--snr", required=True, callback=_ratios, metavar="DB,DB", help="Ratios to mix at.")
@click.option("--clean", is_flag=True, help="Leave one part of the corpus without noise.")
@click.option("--phones", type=options.PATH, metavar="CTM", help="Also label each of these phones.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@options.reading
@options.jobs
def command(data: Path, out: Path, noises: tuple[str, ...], snr: list[float], **flags: Any) -> None:
    """Mix noise into a corpus, and label it for `train --factors`.

    DATA is divided into equal parts, one for each noise at each ratio.
    """
    from hsmm_fst.api.corpora import Noises, augment_to_folder

    mixed = Noises(noises, snr, flags["clean"], flags["seed"])
    augment_to_folder(source(data, flags), mixed, flags["phones"], out)
