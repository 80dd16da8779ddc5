"""What one step of training hands to the next."""

from dataclasses import dataclass, field, replace
from typing import Any

from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Speaker


@dataclass(frozen=True)
class TrainerState:
    model: AcousticModel  # the one that is being estimated
    # During speaker-adaptive training: the transforms through which the model sees each speaker,
    # and each stream's speaker-independent mixtures, which wait for the end.
    speakers: dict[str, Speaker] = field(default_factory=dict)
    independent: tuple[Mixtures, ...] = ()
    notes: dict[str, Any] = field(default_factory=dict)  # JSON that a schedule's parts pass on

    def with_model(self, **changes: Any) -> "TrainerState":
        return replace(self, model=replace(self.model, **changes))

    def finished(self) -> AcousticModel:
        """The model, with both sets of mixtures if it was trained adaptively."""
        if not self.independent:
            return self.model
        pairs = zip(self.model.streams, self.independent, strict=True)
        streams = (replace(s, mixtures=plain, canonical=s.mixtures) for s, plain in pairs)
        return replace(self.model, streams=tuple(streams))
