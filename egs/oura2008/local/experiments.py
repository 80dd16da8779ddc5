"""What each experiment varies."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from hsmm_fst import Weights

from .plan import Name, Plan
from .runs import Outcome, Runs
from .systems import (
    HMM,
    HSMM,
    RESCORE,
    approximations,
    hmm,
    pair,
    with_durations,
    with_outputs,
)

PLAIN = Weights(lm_weight=1.0, duration_weight=1.0, insertion_penalty=0.0)  # equation 18, w = 1

Systems = dict[str, Outcome]  # by name, the HMM first
Results = dict[float, Systems]  # by the value of a setting; just TUNED where none varies
TUNED = 0.0


@dataclass(frozen=True)
class Experiment:
    title: str
    method: str
    run: Callable[[Runs, Plan], Results]
    setting: str = ""  # the one that varies
    corpus: str = "dependent"


def _size(runs: Runs, plan: Plan) -> Results:
    def at(weight: float) -> Systems:
        sized = with_durations(with_outputs(runs.config, mdl_weight=weight), mdl_weight=weight)
        return {name: runs.decoded(config, PLAIN) for name, config in pair(sized).items()}

    return {weight: at(weight) for weight in sorted(plan.mdl_weights)}


def _beam(runs: Runs, plan: Plan) -> Results:
    def at(tokens: int) -> Systems:
        return {name: runs.decoded(c, PLAIN, tokens) for name, c in pair(runs.config).items()}

    return {tokens: at(tokens) for tokens in sorted(plan.tokens)}


def _duration_weight(runs: Runs, plan: Plan) -> Results:
    def at(weight: float) -> Systems:
        weights = replace(PLAIN, duration_weight=weight)
        return {name: runs.decoded(c, weights, dev=True) for name, c in pair(runs.config).items()}

    return {weight: at(weight) for weight in sorted({1.0, *plan.duration_weights})}


def _mixtures(runs: Runs, plan: Plan) -> Results:
    def at(count: int) -> Systems:
        configs = pair(with_outputs(runs.config, mixtures=count))
        return {name: runs.decoded(config, PLAIN, dev=True) for name, config in configs.items()}

    return {count: at(count) for count in sorted(plan.mixtures)}


def _systems(runs: Runs, plan: Plan) -> Results:
    full, baseline = runs.config, hmm(runs.config)
    systems = {HMM: runs.tuned(baseline)}
    systems |= {name: runs.tuned(config) for name, config in approximations(full).items()}
    systems |= {RESCORE: runs.rescored(baseline, full, plan.hypotheses), HSMM: runs.tuned(full)}
    return {TUNED: systems}


def _families(runs: Runs, plan: Plan) -> Results:
    systems = {HMM: runs.tuned(hmm(runs.config))}
    for family in plan.families:
        systems[family] = runs.tuned(with_durations(runs.config, family=family))
    return {TUNED: systems}


_UNTUNED = "Every weight is 1, and there is no insertion penalty."
_TUNED = "Each system's weights and insertion penalty are tuned on dev in the same way."

EXPERIMENTS: dict[Name, Experiment] = {
    "size": Experiment(
        "Model size (figure 6)",
        f"One MDL weight stops the trees of both outputs and durations. {_UNTUNED}",
        _size,
        "MDL weight",
    ),
    "beam": Experiment(
        "Beam width (figure 7)",
        f"The search keeps about this many tokens in each frame. {_UNTUNED}",
        _beam,
        "Active tokens",
    ),
    "duration-weight": Experiment(
        "Duration weight (figure 8)",
        "The HMM's transition costs get the same weight. There is no insertion penalty.",
        _duration_weight,
        "Duration weight",
    ),
    "mixtures": Experiment(
        "Mixtures (figure 9)",
        f"A state gets this many Gaussians if it has 20 frames for each. {_UNTUNED}",
        _mixtures,
        "Mixtures",
    ),
    "systems": Experiment(
        "The six systems (figure 10)",
        "Durations come from an HMM's statistics (train), have no context (mono), are tied as the "
        f"outputs are (state), or only rank the HMM's best hypotheses (rescore). {_TUNED}",
        _systems,
    ),
    "independent": Experiment(
        "Speaker-independent (figure 11)",
        f"The same systems, on speakers that training never heard. {_TUNED}",
        _systems,
        corpus="independent",
    ),
    "families": Experiment(
        "Duration families",
        f"The paper leaves these to future work. Each is trained from the start. {_TUNED}",
        _families,
    ),
}
