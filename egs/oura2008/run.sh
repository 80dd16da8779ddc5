#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Run the experiments of Oura et al. (2008), and write report/index.html in the work folder.
  --corpus DIR        festvox-ru  [default: the installed package, else a download from Debian]
  --an4 DIR           AN4  [default: ../shared/corpora/an4, else a clone of the public repository]
  --dependent DIR     your own corpus of one speaker: train/, dev/, test/ and perhaps lexicon.txt
  --independent DIR   your own corpus with new speakers in dev/ and test/
  --config TOML       the set-up  [default: conf/oura2008.toml]
  --plan TOML         which experiments to run, and at which points  [default: all]
  --encoding NAME, --channel N, --allow-commands   as for hsmm-fst"

passed=(dependent independent config plan encoding channel)
options=(an4 "${passed[@]}") switches=(allow-commands)
# shellcheck disable=SC2034  # read by name below
an4='' dependent='' independent='' config='' plan='' encoding='' channel=''
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"

if [[ -z $dependent$independent ]]; then
    dependent=$work/data/festvox-ru independent=$work/data/an4
    step 0 festvox-ru prepare_russian "$dependent" "$corpus"
    step 0 an4 prepare_an4 "$independent" "$an4"
elif [[ -n $corpus$an4 ]]; then
    fail "--dependent and --independent replace both corpora; leave out --corpus and --an4"
fi
config=${config:-$root/conf/oura2008.toml}

# Stage 1 names each result by all that it depends on, so it needs no marker.
[[ -z $stage ]] || ((10#$stage > 1)) || rm -rf "$work/runs"
flags=()
for name in "${passed[@]}"; do
    [[ -z ${!name} ]] || flags+=("--$name=${!name}")
done
PYTHONPATH=$root${PYTHONPATH:+:$PYTHONPATH} python -P -m egs.oura2008.local "$work" \
    "${flags[@]}" "${switched[@]}" "${jobs[@]}"
