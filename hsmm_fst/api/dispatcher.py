"""Speaking for Speech Dispatcher."""

import sys
from collections.abc import Sequence
from pathlib import Path

from hsmm_fst.api.inputs import lexicon_of
from hsmm_fst.base.errors import require
from hsmm_fst.synthesis.dispatcher import OutputModule, install
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.synthesiser import Synthesiser


def _opened(voices: Sequence[Path], extra_lexicon: Path | None) -> dict[str, Synthesiser]:
    """Each voice under its file's name. The extra words are for the first."""
    found: dict[str, Synthesiser] = {}
    for path in voices:
        # The server puts a client's choice in lower case.
        name = "-".join(path.stem.split()).lower()
        require(name not in found, f"two voices are called {name}; rename one of the files")
        extra = None if found else lexicon_of(extra_lexicon, None)
        found[name] = Synthesiser(read_voice(path), extra)
        found[name].load_front_end()
        found[name].warm_up()
    return found


def serve(voices: Sequence[Path], extra_lexicon: Path | None) -> None:
    require(not sys.stdin.isatty(), "only the server talks to this command; give --install")
    commands = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115 - read until the exit
    OutputModule(_opened(voices, extra_lexicon), commands, sys.stdout.buffer).run()


def install_module(voices: Sequence[Path], extra_lexicon: Path | None) -> Path:
    """Write the program that the server starts. Opening the voices compiles their kernels now."""
    _opened(voices, extra_lexicon)
    line = [sys.executable, "-P", "-m", "hsmm_fst", "dispatcher"]
    line += [str(path.absolute() if path.is_file() else path) for path in voices]
    line += [f"--extra-lexicon={extra_lexicon.absolute()}"] if extra_lexicon else []
    return install(line)
