import json

import numpy as np
import pytest

from hsmm_fst import InputError, Model


def rewritten(source, target, header=(), **arrays):
    members = dict(np.load(source)) | arrays
    text = json.dumps(json.loads(members["header"].tobytes()) | dict(header))
    with open(target, "wb") as file:
        np.savez(file, **members | {"header": np.frombuffer(text.encode(), np.uint8)})
    return target


def test_a_model_saved_again_is_the_same_file(speech_model_file, tmp_path):
    Model.load(speech_model_file).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == speech_model_file.read_bytes()


def test_a_newer_version_is_named(speech_model_file, tmp_path):
    with pytest.raises(InputError, match=r"version 99, newer than .* upgrade"):
        Model.load(rewritten(speech_model_file, tmp_path / "m", {"version": 99}))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_pickle_is_refused_unopened(speech_model_file, tmp_path):
    trap = np.array([Trap(tmp_path / "ran")])
    with pytest.raises(InputError, match="damaged"):
        Model.load(rewritten(speech_model_file, tmp_path / "m", projection=trap))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "name",
    ["mixtures0.gaussian", "mixtures0.offsets", "trees0.children", "duration_trees.roots"],
)
@pytest.mark.parametrize("change", [lambda a: a + 10**6, lambda a: a[:-1], lambda a: a + 0.0])
def test_indices_that_a_kernel_would_trust_are_checked(speech_model_file, tmp_path, name, change):
    changed = {name: change(np.load(speech_model_file)[name])}
    with pytest.raises(InputError, match="damaged"):
        Model.load(rewritten(speech_model_file, tmp_path / "m", **changed))


def test_a_cut_or_altered_file_is_refused(speech_model_file, tmp_path):
    data, rng = speech_model_file.read_bytes(), np.random.default_rng(0)
    means = data.index(b"mixtures0.means") + 400
    altered = data[:means] + bytes([data[means] ^ 1]) + data[means + 1 :]
    for content in (altered, b"", b"words", *(data[:n] for n in rng.integers(len(data), size=20))):
        (tmp_path / "m").write_bytes(content)
        with pytest.raises(InputError, match=r"damaged|not an hsmm-fst model"):
            Model.load(tmp_path / "m")
