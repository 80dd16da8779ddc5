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

one_pass() {
    local system=$work/$1
    mkdir -p "$system/one-pass-graph" && cp "$system/graph/"* "$system/one-pass-graph"
    hsmm-fst tune "$system/"{model,one-pass-graph} "$work/data/dev" --no-adapt \
        "${scoring[@]}" "${jobs[@]}"
    hsmm-fst decode "$system/"{model,one-pass-graph} "$work/data/test" --no-adapt \
        --out "$system/test-one-pass" "${jobs[@]}"
}
step 5 one-pass-hmm one_pass hmm
step 5 one-pass-hsmm one_pass hsmm

report "word error rate, speaker-independent" hmm/test-one-pass hsmm/test-one-pass
report "word error rate, adapted to each speaker" hmm/test hsmm/test
