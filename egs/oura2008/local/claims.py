"""The paper's claims, each judged by a rule from the measurements."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .comparisons import Gain, gain
from .experiments import TUNED, Results, Systems
from .plan import Name
from .runs import Outcome
from .systems import HMM, HSMM, MONO, RESCORE, STATE, TRAIN

RULES = (
    "Gains are relative reductions of test errors, with 95% intervals. A claim holds if every "
    "difference that it needs is significant at the 5% level, and partly holds if some are. It is "
    "contradicted if the only significant ones point the other way, and not shown if there is "
    "none. A gain is smaller if its interval ends below the paper's figure. The best duration "
    "weight must be within a factor of 1.5. Whatever is called best was chosen on dev."
)
_FEW_TOKENS, _BEST_WEIGHT, _MANY_MIXTURES = 200, 20, 4


class Claim(NamedTuple):
    section: str
    paper: str
    measured: str
    verdict: str


def verdict(gains: Sequence[Gain], direction: int = 1, size: float | None = None) -> str:
    """Whether the gains all point in `direction`, and could be as large as `size`."""
    signs = {direction * each.sign for each in gains}
    if signs == {1}:
        smaller = size is not None and any((each.high or 0) < size for each in gains)
        return "Smaller" if smaller else "Holds"
    return "Partly holds" if 1 in signs else "Contradicted" if -1 in signs else "Not shown"


def _one(
    section: str, paper: str, system: Outcome, baseline: Outcome, size: float | None = None
) -> Claim:
    found = gain(system.test, baseline.test)
    p = found.p() if found.p().startswith("<") else f"= {found.p()}"
    rates = f"{system.test.rate:.1f}% against {baseline.test.rate:.1f}%"
    return Claim(
        section, paper, f"{rates}: gain {found.amount()}, p {p}", verdict([found], 1, size)
    )


def _at_each(section: str, paper: str, results: Results, direction: int = 1) -> Iterator[Claim]:
    gains = {x: gain(systems[HSMM].test, systems[HMM].test) for x, systems in results.items()}
    if gains:
        amounts = (f"{each.amount().split(' (')[0]} at {x:g}" for x, each in gains.items())
        measured = "The HSMM gains " + ", ".join(amounts)
        yield Claim(section, paper, measured, verdict([*gains.values()], direction))


def _dev_errors(outcome: Outcome) -> int:
    assert outcome.dev is not None
    return outcome.dev.total


def _best(results: Results, system: str) -> tuple[float, Outcome]:
    x = min(results, key=lambda x: _dev_errors(results[x][system]))
    return x, results[x][system]


def _noting(note: str, claim: Claim) -> Claim:
    return claim._replace(measured=f"{note}. {claim.measured}")


def _beam(results: Results) -> Iterator[Claim]:
    few = {x: systems for x, systems in results.items() if x < _FEW_TOKENS}
    many = {x: systems for x, systems in results.items() if x > _FEW_TOKENS}
    yield from _at_each("3.2", "Below 200 tokens, the HSMM is worse than the HMM", few, -1)
    yield from _at_each("3.2", "Above 200 tokens, the HSMM is better", many)


def _duration_weight(results: Results) -> Iterator[Claim]:
    (weight, best), (own, baseline) = _best(results, HSMM), _best(results, HMM)
    near = _BEST_WEIGHT / 1.5 <= weight <= _BEST_WEIGHT * 1.5
    measured = f"At {weight:g}, of {min(results):g} to {max(results):g} tried"
    paper = "The HSMM is best at a duration weight of 20"
    yield Claim("3.3", paper, measured, "Holds" if near else "Differs")
    claim = _one("3.3", "There it makes 48% fewer errors than the HMM", best, results[1][HMM], 48)
    yield _noting("With the HMM's transitions at weight 1", claim)
    claim = _one("3.3", "The same, if the HMM's transitions are weighted too", best, baseline, 48)
    yield _noting(f"The HMM is best at {own:g}", claim)


def _mixtures(results: Results) -> Iterator[Claim]:
    many = {x: systems for x, systems in results.items() if x > _MANY_MIXTURES}
    yield from _at_each("3.4", "Above 4 mixtures, the HSMM is worse than the HMM", many, -1)
    (count, best), (own, baseline) = _best(results, HSMM), _best(results, HMM)
    claim = _one("3.4", "The best HSMM (2 mixtures) beats the best HMM (4)", best, baseline)
    yield _noting(f"Here they have {count:g} and {own:g} mixtures", claim)


def _systems(systems: Systems) -> Iterator[Claim]:
    yield _one(
        "3.5", "The HSMM makes 9.1% fewer errors than the HMM", systems[HSMM], systems[HMM], 9.1
    )
    for one, other in ((HSMM, TRAIN), (HSMM, RESCORE), (HSMM, MONO), (MONO, STATE), (MONO, HMM)):
        yield _one("3.5", f"{one} beats {other}", systems[one], systems[other])


def judge(results: Mapping[Name, Results]) -> list[Claim]:
    """The claims that these experiments bear on."""
    paper = "The HSMM beats the HMM at every MDL weight"
    claims = [*_at_each("3.1", paper, results.get("size", {})), *_beam(results.get("beam", {}))]
    if "duration-weight" in results:
        claims += _duration_weight(results["duration-weight"])
    if "mixtures" in results:
        claims += _mixtures(results["mixtures"])
    if "systems" in results:
        claims += _systems(results["systems"][TUNED])
    if "independent" in results:
        systems, paper = results["independent"][TUNED], "The HSMM beats the HMM on new speakers too"
        claims.append(_one("3.6", paper, systems[HSMM], systems[HMM]))
    return claims
