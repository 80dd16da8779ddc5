"""The .htsvoice file, version 1.0: a text header of fields, then the blocks that they locate."""

import re
from dataclasses import replace

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.features.deltas import STATIC, Windows
from hsmm_fst.formats.hts_questions import Question, parse_patterns
from hsmm_fst.formats.text import open_binary
from hsmm_fst.synthesis.excitation import amplitudes, band_filters
from hsmm_fst.synthesis.hts_trees import count_trees, format_patterns, format_trees, parse_trees
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream

ENGLISH_LABELS = "HTS_TTS_ENG"
_GV_STRENGTH = 0.85  # hts_engine applies it in full, which adds distortion
_GENERATED = 0.35  # the usual ratio of generated to natural variance
_RHVOICE_BETA = 0.4  # as its voices ask for in a file beside this one
_DATA = b"\n[DATA]\n"


class _UnsupportedError(Exception):
    """The file is whole, but is of a kind that we cannot play."""


class _Reader:
    def __init__(self, content: bytes) -> None:
        header, mark, self._data = content.partition(_DATA)
        require(b"\n[DATA]\r\n" not in header, "its line ends were changed, as if it were text")
        require(mark, "it ends before [DATA]")
        lines = (line.partition(":") for line in header.decode(errors="replace").split("\n"))
        self.fields = {key.strip(): value.strip() for key, _, value in lines}
        self.questions: dict[Question, int] = {}

    def text(self, key: str) -> str:
        require(key in self.fields, f"the header lacks {key}")
        return self.fields[key]

    def count(self, key: str) -> int:
        found = re.fullmatch(r"(\d{1,9})(\.\d*)?", self.text(key))
        if not found or not int(found[1]):
            raise InputError(f"{key} is {self.text(key)[:20]!r}, not a positive number")
        return int(found[1])

    def blocks(self, key: str) -> list[bytes]:
        spans = [(int(a), int(b)) for a, b in re.findall(r"(\d+)-(\d+)", self.text(key))]
        require(0 < len(spans) <= 8, f"{key} gives no range of bytes")
        require(all(a <= b < len(self._data) for a, b in spans), f"it ends before {key}")
        return [self._data[first : last + 1] for first, last in spans]

    def gaussians(self, key: str, columns: int, windows: Windows, msd: bool = False) -> VoiceStream:
        """`key` has a place for PDF or TREE."""
        trees_key, pdf_key = key.format("TREE"), key.format("PDF")
        text = (
            self.blocks(trees_key)[0].decode(errors="replace") if trees_key in self.fields else ""
        )
        block, trees, width = self.blocks(pdf_key)[0], count_trees(text), 2 * columns + msd
        counts = np.frombuffer(block, "<u4", min(trees, len(block) // 4)).tolist()
        require(
            len(block) == 4 * (trees + sum(counts) * width),
            f"the size of {pdf_key} does not fit its leaves and the header",
        )
        forest, rows = parse_trees(text, counts, self.questions)
        values = np.frombuffer(block, "<f4", offset=4 * trees).reshape(-1, width)[rows]
        means, variances = values[:, :columns], values[:, columns : 2 * columns]
        return VoiceStream(forest, means, variances, windows, values[:, -1] if msd else None)

    def stream(self, name: str) -> VoiceStream:
        windows = []
        for block in self.blocks(f"STREAM_WIN[{name}]"):
            length, *taps = map(float, block.split())
            require(1 <= length <= len(taps), f"a window of {name} is cut off")
            windows.append(tuple(taps[: int(length)]))
        require(len(windows) == self.count(f"NUM_WINDOWS[{name}]"), f"{name} has other windows")
        size, msd = self.count(f"VECTOR_LENGTH[{name}]"), self.fields.get(f"IS_MSD[{name}]") == "1"
        place = name.replace("{", "{{").replace("}", "}}")
        stream = self.gaussians(f"STREAM_{{}}[{place}]", size * len(windows), tuple(windows), msd)
        if self.fields.get(f"USE_GV[{name}]") != "1":
            return stream
        gv = self.gaussians(f"GV_{{}}[{place}]", size, STATIC)
        return replace(stream, gv=gv, gv_strength=_GV_STRENGTH)

    def voice(self) -> VoiceModel:
        names, fields = self.text("STREAM_TYPE").split(","), self.fields
        require(len(names) == self.count("NUM_STREAMS") in (2, 3), "a voice has 2 or 3 streams")
        durations = self.gaussians("DURATION_{}", self.count("NUM_STATES"), STATIC)
        spectrum, log_f0, *third = map(self.stream, names)
        options = dict(re.findall(r"(\w+)=([^,\s]+)", fields.get(f"OPTION[{names[0]}]", "")))
        facts = {"label_format": fields.get("FULLCONTEXT_FORMAT"), "comment": fields.get("COMMENT")}
        model = VoiceModel(
            self.count("SAMPLING_FREQUENCY"),
            self.count("FRAME_PERIOD"),
            float(options.get("ALPHA", 0)),
            tuple(self.questions),
            durations,
            spectrum,
            log_f0,
            low_pass=third[0] if third else None,
            lsp_stages=int(float(options.get("GAMMA", 0))),
            log_gain=options.get("LN_GAIN") == "1",
            gv_off=parse_patterns(fields.get("GV_OFF_CONTEXT", "")),
            facts={key: value for key, value in facts.items() if value},
        )
        if third and names[2].upper() == "BAP":
            return _as_rhvoice(model, third[0])
        if third and len(third[0].windows) > 1 and names[2].upper() != "LPF":
            raise _UnsupportedError(
                f"its third stream is {names[2][:20]}; only LPF and RHVoice's BAP can be played"
            )
        return model


def _as_rhvoice(model: VoiceModel, stream: VoiceStream) -> VoiceModel:
    """RHVoice's third stream is 10 log10 of the noise's amplitude in each band.

    The file names neither the bands nor the language, and calls all labels English.
    """
    edges = (0, 1000, *range(2000, model.rate // 2 - 999, 2000), model.rate / 2)
    if stream.dimensions != len(edges) - 1:
        raise _UnsupportedError(
            f"its stream BAP has {stream.dimensions} bands of aperiodicity, whose edges are not "
            f"known; at {model.rate} Hz only RHVoice's {len(edges) - 1} can be played"
        )
    doubled = replace(stream, means=2 * stream.means, variances=4 * stream.variances, gv=None)
    patterns = {pattern for question in model.questions for pattern in question.patterns}
    english = patterns >= {f"*-{phone}+*" for phone in ("ax", "ao", "er", "dh", "hh")}
    facts = model.facts | {"label_format": ENGLISH_LABELS if english else "RHVOICE"}
    model = replace(model, low_pass=None, aperiodicity=doubled, band_edges=edges, facts=facts)
    return model if model.spectrum.gv else replace(model, formant_emphasis=_RHVOICE_BETA)


def read_htsvoice(path: StrPath) -> VoiceModel:
    with open_binary(path) as file:
        content = file.read()
    try:
        model = _Reader(content).voice()
        model.check()
    except _UnsupportedError as error:
        raise InputError(str(error), path) from None
    except (ValueError, OverflowError) as error:
        cause = error if isinstance(error, InputError) else "a number is malformed"
        raise InputError(f"this HTS voice is damaged: {cause}; copy it again", path) from error
    return model


class _Writer:
    def __init__(self, questions: tuple[Question, ...]) -> None:
        self._questions, self.data = questions, bytearray()
        self.positions: list[str] = []

    def blocks(self, key: str, *blocks: bytes) -> None:
        spans = []
        for block in blocks:
            spans.append(f"{len(self.data)}-{len(self.data) + len(block) - 1}")
            self.data += block
        self.positions.append(f"{key}:{','.join(spans)}")

    def gaussians(self, key: str, stream: VoiceStream, prefix: str) -> None:
        text, leaves = format_trees(stream.trees, self._questions, prefix)
        rows = np.concatenate(leaves)
        weights = [] if stream.voiced is None else [stream.voiced[rows]]
        values = np.column_stack([stream.means[rows], stream.variances_of(rows), *weights])
        counts = np.array([len(tree) for tree in leaves], "<u4")
        self.blocks(key.format("PDF"), counts.tobytes() + values.astype("<f4").tobytes())
        self.blocks(key.format("TREE"), text.encode())


def _low_pass(model: VoiceModel) -> VoiceStream | None:
    """Aperiodicity as the filter H through which hts_engine sends pulses, and noise through 1 − H.

    For the amplitudes p of pulses and a of noise, H = p² + jpa has |H| = p and |1 − H| = a. One
    of linear phase would lose up to 3 dB where they mix.
    """
    if (stream := model.aperiodicity) is None:
        return model.low_pass
    pulses, noise = amplitudes(stream.means[:, : stream.dimensions])
    bands = band_filters(model)
    taps = pulses**2 @ bands.real + pulses * noise @ bands.imag
    return VoiceStream(stream.trees, taps, np.ones_like(taps[:1]))


def write_htsvoice(path: StrPath, model: VoiceModel, label_format: str = ENGLISH_LABELS) -> None:
    """The format needs a whole number of samples in a frame; durations make up the difference."""
    period = max(round(model.frame_shift), 1)
    scale, durations = model.frame_shift / period, model.durations
    writer = _Writer(model.questions)
    writer.gaussians(
        "DURATION_{}",
        replace(durations, means=durations.means * scale, variances=durations.variances * scale**2),
        "dur",
    )
    named = {"MCP": model.spectrum, "LF0": model.log_f0, "LPF": _low_pass(model)}
    streams = {name: stream for name, stream in named.items() if stream is not None}
    options = f"ALPHA={model.alpha:.6g}"
    if model.lsp_stages:
        options += f",GAMMA={model.lsp_stages},LN_GAIN={model.log_gain:d}"
    comment = " ".join(str(model.facts.get("licence", model.facts.get("comment", ""))).split())
    lines = [
        "[GLOBAL]",
        "HTS_VOICE_VERSION:1.0",
        f"SAMPLING_FREQUENCY:{model.rate}",
        f"FRAME_PERIOD:{period}",
        f"NUM_STATES:{model.states}",
        f"NUM_STREAMS:{len(streams)}",
        f"STREAM_TYPE:{','.join(streams)}",
        f"FULLCONTEXT_FORMAT:{label_format}",
        "FULLCONTEXT_VERSION:1.0",
        *([f"GV_OFF_CONTEXT:{format_patterns(model.gv_off)}"] if model.gv_off else []),
        f"COMMENT:{comment.encode()[:990].decode(errors='ignore')}",
        "[STREAM]",
    ]
    for name, stream in streams.items():
        lines += [
            f"VECTOR_LENGTH[{name}]:{stream.dimensions}",
            f"IS_MSD[{name}]:{stream.voiced is not None:d}",
            f"NUM_WINDOWS[{name}]:{len(stream.windows)}",
            f"USE_GV[{name}]:{stream.gv is not None:d}",
            f"OPTION[{name}]:{options if name == 'MCP' else ''}",
        ]
        windows = (" ".join(map(str, (len(taps), *taps))) + "\n" for taps in stream.windows)
        writer.blocks(f"STREAM_WIN[{name}]", *map(str.encode, windows))
        writer.gaussians(f"STREAM_{{}}[{name}]", stream, name.lower())
        if stream.gv is not None:
            # The format has no strength, so a voice that wants less gets a lower target.
            lowered = stream.gv.means * _GENERATED ** max(_GV_STRENGTH - stream.gv_strength, 0)
            writer.gaussians(
                f"GV_{{}}[{name}]", replace(stream.gv, means=lowered), f"gv_{name.lower()}"
            )
    lines += ["[POSITION]", *writer.positions]
    require(all(len(line.encode()) <= 1010 for line in lines), "a header line would be too long")
    with atomic_file(path) as temporary:
        temporary.write_bytes("\n".join(lines).encode() + _DATA + writer.data)
