"""CPU time of a voice's analysis, against WORLD (DIO, StoneMask, CheapTrick, D4C) and SPTK.

Usage: python -m scripts.benchmarks.speech_analysis RECORDING...
"""

import sys
import time

import numpy as np
import pysptk
import pyworld
from threadpoolctl import threadpool_limits

from hsmm_fst.features.acoustic import AcousticConfig, analyse_speech
from hsmm_fst.features.f0 import find_f0_range
from hsmm_fst.formats.audio import read_audio


def world(samples: np.ndarray, config: AcousticConfig) -> None:
    signal, rate = samples.astype(float), config.rate
    f0, times = pyworld.dio(signal, rate, config.f0_floor, config.f0_ceiling)
    f0 = pyworld.stonemask(signal, f0, times, rate)
    pysptk.sp2mc(pyworld.cheaptrick(signal, f0, times, rate), config.order, config.alpha)
    pyworld.d4c(signal, f0, times, rate)


def main(paths: list[str]) -> None:
    rate = read_audio(paths[0])[1]
    signals = [read_audio(path, rate)[0] for path in paths]
    config = AcousticConfig.for_rate(rate, find_f0_range(signals[:30], rate))
    seconds = sum(map(len, signals)) / rate
    print(f"{seconds:.0f} s at {rate} Hz")
    for name, analyse in ("hsmm-fst", analyse_speech), ("WORLD and SPTK", world):
        analyse(signals[0][:rate], config)  # loads the kernels
        start = time.process_time()
        for signal in signals:
            analyse(signal, config)
        print(f"{name}: {seconds / (time.process_time() - start):.0f} times real time")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or sys.exit(__doc__))
