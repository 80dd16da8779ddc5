"""The model file: a bundle of arrays and JSON. docs/architecture.md describes it."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from hsmm_fst.base.output import StrPath
from hsmm_fst.base.settings import from_table
from hsmm_fst.features.config import FeatureConfig, FittedEncoder
from hsmm_fst.formats.bundle import Arrays, Header, prefixed, read_bundle, section, write_bundle
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import Attribute, triphone_attributes
from hsmm_fst.model.durations import Durations, Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import NOISE, SILENCE
from hsmm_fst.model.pronunciations import PronunciationModel
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.model.streams import OutputStream, stream_shapes
from hsmm_fst.model.trees import Forest
from hsmm_fst.text.pronouncer import Pronouncer

FORMAT_VERSION = 4
_INDICES = ("roots", "question", "children", "attribute", "offsets", "gaussian", "regression_class")


def write_model(path: StrPath, model: AcousticModel, words: Pronouncer) -> None:
    (header, arrays), (more, more_arrays) = words.to_stored(), packed_model(model)
    write_bundle(path, "model", FORMAT_VERSION, header | more, arrays | more_arrays)


def read_model(path: StrPath) -> tuple[AcousticModel, Pronouncer]:
    """A recogniser's model, of any format version."""
    with read_bundle(path, "model", FORMAT_VERSION) as (header, arrays):
        if header["version"] == 1:
            header, arrays = _from_version_1(header, arrays)
        model = unpacked_model(header, arrays)
        if len(model.streams) > 1 or model.attributes != triphone_attributes(model.phones):
            raise ValueError("graphs and transcripts give triphones, and need one stream")
        return model, Pronouncer.from_stored(header, arrays)


def _arrays(prefix: str, record: Any) -> Arrays:
    if isinstance(record, Forest):
        return prefixed(prefix, record._asdict())
    parts = fields(record) if record is not None else ()
    return prefixed(prefix, {part.name: getattr(record, part.name) for part in parts})


def packed_model(model: AcousticModel) -> tuple[Header, Arrays]:
    header = {
        "features": model.features.table(),
        "attributes": model.attributes,
        "nonspeech": model.nonspeech,
        "family": model.durations.family,
        "pause_probability": model.pause_probability,
        "pronunciations": model.pronunciations and model.pronunciations.to_json(),
        "reestimates": model.reestimates,
        "limits": asdict(model.limits),
        "training": model.training,
        "stretch": model.stretch,
    }
    arrays = {} if model.projection is None else {"projection": model.projection}
    arrays |= _arrays("encoder", model.features.encoder)
    for name in ("duration_trees", "durations", "monophones"):
        arrays |= _arrays(name, getattr(model, name))
    for n, stream in enumerate(model.streams):
        for name in ("trees", "mixtures", "canonical"):
            arrays |= _arrays(f"{name}{n}", getattr(stream, name))
        arrays |= _arrays(f"transforms{n}", model.speaker and model.speaker.transforms[n])
    return header, arrays


def _features(table: Header, arrays: Arrays) -> FeatureConfig:
    features = from_table(FeatureConfig, table | {"encoder": None})
    if "encoder" not in table:
        return features
    encoder, basis = from_table(FittedEncoder, table["encoder"]), arrays["encoder.basis"]
    fits = basis.shape[1:] == (encoder.components,) and basis.dtype == np.float32
    if not (fits and np.isfinite(basis).all() and encoder.name and encoder.layers):
        raise ValueError("the encoder's parts do not fit together")
    return replace(features, encoder=replace(encoder, basis=basis))


def unpacked_model(header: Header, arrays: Arrays) -> AcousticModel:
    """The inverse of `packed_model`. It raises ValueError unless kernels can trust the result."""

    def mixtures(name: str) -> Mixtures | None:
        return Mixtures(**part) if (part := section(name, arrays)) else None

    features, projection = _features(header["features"], arrays), arrays.get("projection")
    shapes = stream_shapes(features, None if projection is None else len(projection))
    streams = tuple(
        OutputStream(
            shape.name,
            shape.columns.start,
            Forest(**section(f"trees{n}", arrays)),
            Mixtures(**section(f"mixtures{n}", arrays)),
            mixtures(f"canonical{n}"),
        )
        for n, shape in enumerate(shapes)
    )
    speaker, learnt = None, header.get("pronunciations")
    if section("transforms0", arrays):
        transforms = (Transforms(**section(f"transforms{n}", arrays)) for n in range(len(streams)))
        speaker = Speaker(tuple(transforms), float(header["stretch"]))
    model = AcousticModel(
        features=features,
        attributes=tuple(Attribute(a, tuple(values), f) for a, values, f in header["attributes"]),
        streams=streams,
        duration_trees=Forest(**section("duration_trees", arrays)),
        durations=Durations(header["family"], **section("durations", arrays)),
        pause_probability=header["pause_probability"],
        pronunciations=PronunciationModel.from_json(learnt) if learnt else None,
        reestimates=bool(header.get("reestimates")),
        limits=from_table(Limits, header["limits"]),
        projection=projection,
        nonspeech=tuple(map(int, header["nonspeech"])),
        monophones=mixtures("monophones"),
        speaker=speaker,
        training=header["training"],
    )
    whole = all(arrays[name].dtype.kind == "i" for name in arrays if name.endswith(_INDICES))
    if not (whole and _is_consistent(model)):
        raise ValueError("the parts do not fit together")
    return model


def _from_version_1(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Version 1 has one stream of triphones, and keeps regression classes with the Gaussians."""
    parts = {"output_trees": "trees0", "mixtures": "mixtures0", "canonical": "canonical0"}
    names = {
        "transforms": "transforms0.matrices",
        "mixtures.regression_class": "transforms0.regression_class",
    }
    moved = {}
    for name in arrays.keys() - {"speakers", "mixtures.log_jacobians"}:
        part, dot, rest = name.partition(".")
        moved[names.get(name, parts.get(part, part) + dot + rest)] = arrays[name]
    contexts = {"attributes": triphone_attributes(header["phones"]), "nonspeech": (SILENCE, NOISE)}
    return header | contexts, moved


def _is_consistent(model: AcousticModel) -> bool:
    features, projection, timing = model.features, model.projection, model.monophones
    shapes = stream_shapes(features, None if projection is None else len(projection))
    tied: list[tuple[Forest, Mixtures | Durations]] = [(model.duration_trees, model.durations)]
    for n, (stream, shape) in enumerate(zip(model.streams, shapes, strict=True)):
        for part in filter(None, (stream.mixtures, stream.canonical)):
            tied.append((stream.trees, part))
            width = shape.columns.stop - shape.columns.start
            if part.dimension != width or (part.voiced is not None) != shape.multi_space:
                return False
        if model.speaker and not model.speaker.transforms[n].fits(part):
            return False
    static = features.static_dimension
    return (
        all(
            part.is_consistent()
            and trees.is_consistent(model.attributes, len(part))
            and trees.roots.shape == model.duration_trees.roots.shape
            for trees, part in tied
        )
        and (
            timing is None
            or (
                timing.is_consistent()
                and len(timing) == model.duration_trees.roots.size
                and timing.dimension == features.dimension
            )
        )
        and all(0 <= phone < len(model.phones) for phone in model.nonspeech)
        and 0.1 < model.stretch < 10
        and (projection is None or projection.shape[1] % (2 * static) == static)
        and 0 < model.pause_probability < 1
    )
