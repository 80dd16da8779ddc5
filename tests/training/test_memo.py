import pickle

import numpy as np

from hsmm_fst.training.memo import Memo


def filled(subject, size):
    return (np.full(size[0], subject[0], np.int8),)


def test_a_value_is_kept_for_the_same_subject_and_inputs():
    memo, one, two, size = Memo(10_000), [1], [2], [5]
    first = memo(filled, one, size)
    assert memo(filled, two, size)[0].tolist() == [2] * 5
    assert memo(filled, one, size) is first
    assert memo(filled, one, [3])[0].tolist() == [1] * 3


def test_the_room_is_never_exceeded_and_a_replaced_value_frees_its_own():
    memo, one, two, large, small = Memo(10_000), [1], [2], [6000], [10]
    first = memo(filled, one, large)
    assert memo(filled, two, large) is not memo(filled, two, large)
    assert memo(filled, one, large) is first
    memo(filled, one, small)
    assert memo(filled, two, large) is memo(filled, two, large)


def test_a_cluster_is_sent_nothing_and_keeps_nothing():
    memo, one, size = Memo(10_000), [1], [6000]
    memo(filled, one, size)
    copy = pickle.loads(sent := pickle.dumps(memo))
    assert len(sent) < 200 and copy(filled, one, size) is not copy(filled, one, size)
