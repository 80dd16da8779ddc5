"""Seeded damage to files, to check that a reader answers with a result or with one clear line."""

import random

from hsmm_fst.base.errors import InputError

PIECES = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b"\xff" * 8,
    b" ",
    b"\n",
    b"-1",
    b"nan",
    b"inf",
    b"9" * 25,
    b",",
]


def damaged(data, rng):
    at = rng.randrange(len(data))
    piece = rng.choice([*PIECES, bytes([rng.randrange(256)]), bytes([data[at] ^ 1])])
    return rng.choice(
        [
            data[:at],
            data[:at] + data[at + rng.randint(1, 12) :],
            data[:at] + piece + data[at:],
            data[:at] + piece + data[at + len(piece) :],
            data[:at] + piece + data[at + len(piece) :],
        ]
    )


def refusals(path, read, trials=300):
    """Damage the file again and again; return how many times `read` refused it."""
    data, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(trials):
        path.write_bytes(damaged(data, rng))
        try:
            read(path)
        except InputError as error:
            assert "\n" not in str(error)
            refused += 1
    return refused
