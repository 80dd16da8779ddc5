#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Build the English model that ships. To ship it, copy WORK/data/* into hsmm_fst/data.
  --corpus DIR  holds LibriSpeech's train-clean-5, dev-other and test-other  [default: download]
  --gold DIR    also train an HMM, and measure both against the boundaries there (see RESULTS.md)"
options=(gold) gold=''
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"
here=$root/egs/english

train() {
    hsmm-fst train "$work/train" --lexicon "$work/train/lexicon.txt" --work "$work/training" \
        --config "$here/conf/train.toml" "${jobs[@]}" "$@"
}

measure() {
    rm -rf "$work/measured"
    python "$here/local/boundaries.py" "$gold" "$work/measured" \
        --model "$work/data/english.mdl" --hmm "$work/hmm/english.mdl"
}

[[ -n $corpus ]] || step 0 download download_librispeech 31/train-clean-5 12/{dev,test}-other
step 0 data python "$here/local/prepare.py" "${corpus:-$work/LibriSpeech}" "$work/train"
step 1 train train --out "$work/hsmm.mdl"
step 2 package python "$here/local/package.py" "$work/hsmm.mdl" "$work/data" --g2p
if [[ -n $gold ]]; then
    step 3 train-hmm train --out "$work/hmm.mdl" --duration geometric
    step 4 package-hmm python "$here/local/package.py" "$work/hmm.mdl" "$work/hmm"
    measure
fi
