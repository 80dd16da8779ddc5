#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Adapt average voices to three speakers, without transcripts and across languages too.
  --corpus DIR  holds LibriSpeech's train-clean-5 and dev-clean  [default: download]
  --slt DIR     cmu_us_slt_arctic  [default: ../shared/corpora/arctic-slt]
  --spanish DIR Common Voice's folder es, with validated.tsv and clips; or a sample of it
  --prompts DIR Debian's asterisk-core-sounds-{en,es} and -{en,es}-g722, unpacked  [default: /]"
# shellcheck disable=SC2034
options=(slt spanish prompts) extra=test # the scorer needs pyworld and pysptk
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"
speech=${corpus:-$work/LibriSpeech} slt=${slt:-$root/../shared/corpora/arctic-slt}
export PYTHONPATH=$root
[[ -d ${spanish:-} ]] || fail "get Spanish from https://commonvoice.mozilla.org; give --spanish DIR"
[[ -d $slt ]] || fail "get slt from http://festvox.org/cmu_arctic; give --slt DIR"
[[ -d ${prompts:=/}/usr/share/asterisk/sounds ]] || fail "found no prompts in $prompts; see --help"

download() {
    local part
    for part in 31/train-clean-5 12/dev-clean; do
        curl -fL "https://www.openslr.org/resources/$part.tar.gz" | tar -xz -C "$work" ||
            fail "could not download $part from OpenSLR; get it another way, and use --corpus DIR"
    done
}

# voice NAME DATA FLAGS...
voice() {
    hsmm-fst voice train "${@:2}" --sample-rate 16000 --postfilter 0 \
        --out "$work/$1.voice" "${jobs[@]}"
}

graph() {
    cat "$speech"/train-clean-5/*/*/*.trans.txt >"$work/lm.txt"
    hsmm-fst lm "$work/lm.txt" --order 2 --out "$work/lm.arpa"
    hsmm-fst graph english --lm "$work/lm.arpa" --out "$work/graph"
}

[[ -n $corpus ]] || step 0 download download
step 0 data python -m egs.adaptation.local.prepare "$slt" "$speech/dev-clean" "$prompts" "$work/data"
step 1 english voice en "$speech/train-clean-5" --language en --average
step 1 spanish voice es "$spanish" --graphemes --language es --average
step 1 slt voice slt "$work/data/slt-all" --language en
step 1 graph graph
step 2 forget rm -f "$work/scores.json"
python -m egs.adaptation.local.table "$work" "${jobs[@]:1}" | tee "$work/tables.md"
