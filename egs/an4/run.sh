#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Recognise the words of AN4 with an HMM and with an HSMM, before and after adaptation.
  --corpus DIR  AN4  [default: ../shared/corpora/an4, else a clone of the public repository]"
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"

# The two words sound alike and cost the same, so only tie-breaking could tell them apart.
scoring=(--same O=OH)

step 0 data prepare_an4 "$work/data" "$corpus"
compare_systems
for system in hmm hsmm; do
    step 5 "one-pass-$system" hsmm-fst decode "$work/$system/"{model,graph} "$work/data/test" \
        --no-adapt --out "$work/$system/test-one-pass" "${jobs[@]}"
done
report "word error rate, speaker-independent" hmm/test-one-pass hsmm/test-one-pass
report "word error rate, adapted to each speaker" hmm/test hsmm/test
