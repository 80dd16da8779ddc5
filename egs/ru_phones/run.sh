#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Recognise the phones of one Russian speaker with an HMM and with an HSMM.
  --corpus DIR  festvox-ru, unpacked  [default: the installed package, else a download]"
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"

step 0 data prepare_russian "$work/data" "$corpus"
compare_systems
report "phone error rate" hmm/test hsmm/test
