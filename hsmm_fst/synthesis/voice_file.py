"""Our own voice file: a compressed bundle of trees in preorder and quantised Gaussians."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.bundle import Arrays, prefixed, read_bundle, section, write_bundle
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.trees import Forest, from_preorder
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream

VERSION = 2
_SETTINGS = (
    "rate",
    "frame_shift",
    "alpha",
    "band_edges",
    "lsp_stages",
    "log_gain",
    "gv_off",
    "front_end",
    "facts",
)
_POSTFILTERS = "postfilter", "formant_emphasis"  # version 2; a voice without them is written as 1
# The steps of a mean in one standard deviation. The other streams are stored as float32.
_MEAN_STEPS = {"spectrum": 4, "aperiodicity": 4, "log_f0": 16, "durations": 16}
_VARIANCE_STEPS = 4  # in a factor of 2
_WEIGHT_STEPS = 64


def write_voice_file(path: StrPath, model: VoiceModel) -> None:
    streams = dict(_streams(model))
    asked = np.concatenate([stream.trees.question for stream in streams.values()])
    used = np.unique(asked[asked >= 0])
    header: dict[str, Any] = {name: getattr(model, name) for name in _SETTINGS}
    header |= {"questions": [model.questions[number] for number in used], "streams": {}}
    arrays = prefixed("front_end", model.front_end_arrays)
    for name, stream in streams.items():
        header["streams"][name] = {"windows": stream.windows, "gv_strength": stream.gv_strength}
        arrays |= prefixed(name, _encode(stream, used, _MEAN_STEPS.get(name)))
    postfilters = {name: getattr(model, name) for name in _POSTFILTERS if getattr(model, name)}
    write_bundle(
        path, "voice", VERSION if postfilters else 1, header | postfilters, arrays, compress=True
    )


def read_voice_file(path: StrPath) -> VoiceModel:
    with read_bundle(path, "voice", VERSION) as (header, arrays), np.errstate(all="ignore"):

        def stream(name: str) -> VoiceStream | None:
            if name not in header["streams"]:
                return None
            own = section(name, arrays)
            trees = from_preorder(_unpack(own["trees"]).tolist(), len(header["questions"]))
            return _decode(header["streams"][name], trees, own, stream(f"{name}_gv"))

        values = {name: header[name] for name in _SETTINGS}
        values |= {name: float(header.get(name, 0)) for name in _POSTFILTERS}
        values |= {
            f.name: stream(f.name) for f in fields(VoiceModel) if f.name in header["streams"]
        }
        values |= {
            "band_edges": tuple(map(float, header["band_edges"])),
            "gv_off": tuple(map(str, header["gv_off"])),
            "questions": tuple(
                Question(str(n), tuple(map(str, p))) for n, p in header["questions"]
            ),
            "front_end": dict(header["front_end"]),
            "front_end_arrays": section("front_end", arrays),
            "facts": dict(header["facts"]),
        }
        model = VoiceModel(**values)
        model.check()
        return model


def _streams(model: VoiceModel) -> Iterator[tuple[str, VoiceStream]]:
    for name, stream in model.streams.items():
        yield name, stream
        if stream.gv is not None:
            yield f"{name}_gv", stream.gv


def _encode(stream: VoiceStream, used: np.ndarray, steps: int | None) -> Arrays:
    """Leaves are stored in the order in which the trees reach them, so they need no numbers."""
    trees = stream.trees
    nodes = np.concatenate([trees.preorder(root) for root in trees.roots[0]])
    asked = trees.question[nodes]
    leaves = trees.children[nodes[asked < 0], 0]
    means = stream.means[leaves].astype(float)
    variances = stream.variances_of(leaves).astype(float)
    if (variances == variances[0]).all():
        variances = variances[:1]
    arrays = {"trees": _pack(np.where(asked < 0, -1, np.searchsorted(used, asked)))}
    if stream.voiced is not None:  # rounding up keeps each weight on its side of a half
        arrays["voiced"] = _pack(np.ceil(stream.voiced[leaves].clip(0, 1) * _WEIGHT_STEPS))
    if steps is None:
        return arrays | {"means": means.astype("<f4"), "variances": variances.astype("<f4")}
    levels = np.rint(np.log2(variances.clip(1e-12, 1e12)) * _VARIANCE_STEPS)
    narrow = np.quantile(levels, 0.25, axis=0, method="lower")
    step = np.maximum(np.exp2(narrow / _VARIANCE_STEPS / 2) / steps, np.abs(means).max(0) / 2**20)
    step = step.astype("<f4")
    codes = np.rint(means / step)
    centre = np.rint(np.median(codes, axis=0))
    return arrays | {
        "step": step,
        "centres": _pack(np.stack([centre, narrow])),
        "means": _pack(codes - centre),
        "variances": _pack(levels - narrow),
    }


def _decode(
    settings: dict[str, Any], trees: Forest, arrays: Arrays, gv: VoiceStream | None
) -> VoiceStream:
    means, variances = arrays["means"], arrays["variances"]
    if "step" in arrays:
        centre, narrow = _unpack(arrays["centres"])
        means = (_unpack(means) + centre) * arrays["step"]
        variances = np.exp2((_unpack(variances) + narrow) / _VARIANCE_STEPS)
    return VoiceStream(
        trees,
        np.ascontiguousarray(means, np.float32),
        np.ascontiguousarray(variances, np.float32),
        tuple(tuple(map(float, window)) for window in settings["windows"]),
        _unpack(arrays["voiced"]) / _WEIGHT_STEPS if "voiced" in arrays else None,
        gv,
        float(settings["gv_strength"]),
    )


def _pack(integers: np.ndarray) -> np.ndarray:
    """0, −1, 1, −2… become 0, 1, 2, 3…, with like bytes and columns together, to compress well."""
    folded = (2 * np.abs(integers) - (integers < 0)).astype("<u4", order="C")
    return np.ascontiguousarray(folded[..., None].view(np.uint8).T)


def _unpack(planes: np.ndarray) -> np.ndarray:
    folded = np.ascontiguousarray(planes.T).view("<u4")[..., 0].astype(np.int64)
    return folded >> 1 ^ -(folded & 1)
