#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Build the English voice that ships from ARCTIC's speaker slt, and a Russian one from letters.
Then compare the kinds of covariance, and phrasing and accents by rule and as learnt.
  --corpus DIR  cmu_us_slt_arctic  [default: ../shared/corpora/arctic-slt, else a download]
  --russian DIR festvox-ru, unpacked  [default: the installed package, else a download]"
# shellcheck disable=SC2034
options=(russian) extra=test # the scorer needs pyworld, pysptk and pocketsphinx
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"
data=$work/data
export PYTHONPATH=$root

prepare() {
    local slt=${corpus:-$root/../shared/corpora/arctic-slt}
    local archive=http://festvox.org/cmu_arctic/cmu_arctic/packed/cmu_us_slt_arctic-0.95-release.tar.bz2
    if [[ -z $corpus && ! -d $slt ]]; then
        slt=$work/cmu_us_slt_arctic
        [[ -d $slt ]] || curl -fsSL "$archive" | tar xj -C "$work" ||
            fail "could not download $archive; unpack it yourself, and give --corpus DIR"
    fi
    python -m egs.arctic.local.prepare "$slt" "$data" train=0:1000 test=1000:1132
    {
        echo "Trained by hsmm-fst on the speaker slt of CMU ARCTIC (John Kominek and Alan W Black)."
        echo "It is a model made from those recordings, and not CMU's own voice. Their notice:"
        cat "$slt/COPYING"
    } >"$work/notice.txt"
    russian=$(find_russian "${russian:-}")
    python -m egs.arctic.local.prepare "$russian" "$data" ru-train=0:450 ru-dev=450:503 ru-test=503:620
}

# score NAME VOICE DATA SCORER_ARGUMENTS...
score() {
    hsmm-fst speak "$2" --text "$data/$3/text" --out "$work/$1" --write-labels "$work/$1-labels" "${jobs[@]}"
    python -m egs.arctic.local.scoring "$data/$3" "$work/$1" "${@:4}" >"$work/$1.json"
}

exported() {
    local file
    hsmm-fst voice export "$work/english.voice" --out "$work/english.htsvoice"
    mkdir -p "$work/exported"
    for file in "$work"/english-labels/*.lab; do
        hts_engine -m "$work/english.htsvoice" -ow "$work/exported/$(basename "$file" .lab).wav" "$file"
    done
    python -m egs.arctic.local.scoring "$data/test" "$work/exported" --words >"$work/exported.json"
}

step 0 data prepare
step 1 english hsmm-fst voice train "$data/train" --language en --licence "$work/notice.txt" \
    --out "$work/english.voice" --work "$work/training" "${jobs[@]}"
step 2 score-english score english "$work/english.voice" test --words
if command -v hts_engine >/dev/null; then step 2 exported exported; fi
step 3 russian hsmm-fst voice train "$data/ru-train" --graphemes --language ru \
    --out "$work/russian.voice" --work "$work/russian.voice.work" "${jobs[@]}"
step 4 score-russian score russian "$work/russian.voice" ru-test 60 220

covariances() {
    [[ -z $stage ]] || rm -f "$work/training/covariances.json"
    python -m egs.arctic.local.covariances "$data/"{train,test} "$work/training" "${jobs[@]}" \
        >"$work/covariances.md"
}
step 5 covariances covariances

prosody() {
    python -m egs.arctic.local.prosody "$data/"{train,test} "$work/training" "${jobs[@]}" \
        >"$work/prosody.md"
    python -m egs.arctic.local.prosody "$data/"ru-{train,test} "$work/russian.voice.work" --russian \
        --systems Baseline "Prosodic + phrasing" "${jobs[@]}" >"$work/russian-prosody.md"
}
step 6 prosody prosody

(cd "$work" && grep "" ./*.json && cat covariances.md prosody.md russian-prosody.md)
