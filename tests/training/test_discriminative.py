import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.training.discriminative import smbr_occupancies
from tests.sampled import SETTINGS, sample_corpus, usual_mean


def test_occupancies_are_the_derivatives_of_the_expected_accuracy():
    rng = np.random.default_rng(0)
    source, target = np.array([[0, 0, 0, 1, 1, 2, 2], [1, 1, 2, 2, 3, 3, 3]], np.int32)
    paths = [[a, *rest] for a in (0, 1) for rest in ([3, 5], [3, 6], [4])] + [[2, 5], [2, 6]]
    cost, accuracy = rng.uniform(0, 2, (2, 7))

    def expected(cost):
        chances = [np.exp(-cost[path].sum()) for path in paths]
        return np.average([accuracy[path].sum() for path in paths], weights=chances)

    slopes = [(expected(cost - step) - expected(cost + step)) / 2e-6 for step in 1e-6 * np.eye(7)]
    assert smbr_occupancies(source, target, cost, accuracy) == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize(("speakers", "adapt"), [(1, False), (4, False), (4, True)])
def test_training_makes_fewer_errors_on_its_own_data(tmp_path, speakers, adapt):
    """With several speakers the model is adaptive, and both of its passes must gain."""
    folder = sample_corpus(tmp_path, 100, mean=lambda *c: usual_mean(*c) / 4, speakers=speakers)
    hsmm_fst.estimate_lm(folder / "text", folder / "lm", order=1)
    errors = []
    for rounds in (0, 3):
        config = SETTINGS | {"triphones": False, "iterations": 4, "discriminative": rounds}
        model = hsmm_fst.train(folder, folder / "lexicon.txt", config=config, jobs=1)
        graph = hsmm_fst.compile_graph(model, folder / "lm")
        found = hsmm_fst.decode(
            model, graph, folder, weights=hsmm_fst.Weights(16, 2), adapt=adapt, jobs=1
        )
        errors.append(hsmm_fst.score(folder / "text", found)["errors"])
    assert errors[1] < 0.95 * errors[0]
