"""hsmm-fst dispatcher"""

from pathlib import Path

import click

from hsmm_fst.cli import options


@click.command("dispatcher")
@click.argument("voices", metavar="VOICE...", type=options.PATH, nargs=-1, required=True)
@click.option("--install", is_flag=True, help="Put the module where your own server finds it.")
@click.option(
    "--extra-lexicon", type=options.PATH, metavar="FILE", help="Words to say differently."
)
def command(voices: tuple[Path, ...], install: bool, extra_lexicon: Path | None) -> None:
    """Be a voice of Speech Dispatcher, for screen readers.

    Run this once with --install. The server then starts it whenever it is needed.
    """
    from hsmm_fst.api.dispatcher import install_module, serve

    if install:
        click.echo(install_module(voices, extra_lexicon))
    else:
        serve(voices, extra_lexicon)
