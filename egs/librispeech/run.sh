#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Recognise LibriSpeech with five hours of training speech and 35,000 words.
  --corpus DIR    holds train-clean-5, dev-clean and test-clean  [default: download]
  --books DIR     holds books as .txt or .html  [default: download conf/books.txt from a
                  mirror of Project Gutenberg, which GUTENBERG_MIRROR may name]
  --whole         use all of dev-clean and test-clean, not a sample of each speaker
  --encoder NAME  also train on an encoder's features, such as openai/whisper-base
With KALDI_ROOT set, Kaldi's speaker-adaptive system is trained and tested too."
options=(books encoder) switches=(whole) books='' encoder=''
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"
same_corpus books
here=$root/egs/librispeech data=$work/data

# metered STAGE NAME COMMAND...: a step whose CPU time and peak memory go in cost/NAME.
metered() {
    step "$1" "$2" python -I -S "$root/scripts/benchmarks/meter.py" "$work/cost/$2" "${@:3}"
}

# kaldi STAGE NAME
kaldi() {
    [[ -z ${KALDI_ROOT:-} ]] ||
        metered "$1" "$2-kaldi" "$here/local/kaldi.sh" "$2" "$data" "$work/kaldi" "${jobs[@]:1}"
}

mkdir -p "$work/cost"
[[ -n $corpus ]] || step 0 download download_librispeech 31/train-clean-5 12/{dev,test}-clean
[[ -n $books ]] || step 0 download-books download_books "$here/conf/books.txt"
metered 0 data python "$here/local/prepare.py" "${corpus:-$work/LibriSpeech}" \
    "${books:-$work/books}" "$data" "${switched[@]}"
metered 0 lm hsmm-fst lm "$data/sentences.txt" --no-ids --lexicon "$data/lexicon.txt" \
    --out "$data/lm.arpa"

systems=(hmm hsmm ${encoder:+encoder})
for system in "${systems[@]}"; do
    case $system in
        hmm) kind=(--duration geometric) ;;
        hsmm) kind=() ;;
        encoder) kind=(--encoder "$encoder") ;;
    esac
    metered 1 "train-$system" hsmm-fst train "$data/train" --lexicon "$data/lexicon.txt" \
        --out "$work/$system/model" --work "$work/training" "${kind[@]}" "${jobs[@]}"
done
kaldi 1 train
for system in "${systems[@]}"; do
    metered 2 "graph-$system" hsmm-fst graph "$work/$system/model" --lm "$data/lm.arpa" \
        --on-the-fly --out "$work/$system/untuned"
done
kaldi 2 graph
for system in "${systems[@]}"; do
    step 3 "copy-$system" cp -a "$work/$system/untuned/." "$work/$system/graph"
    beams=(--beam 12 --max-active 5000) # a new graph's, since choosing them takes long
    [[ $system != hsmm ]] || beams=()
    metered 3 "tune-$system" hsmm-fst tune "$work/$system/"{model,graph} "$data/dev" \
        "${beams[@]}" "${jobs[@]}"
done
kaldi 3 tune
for system in "${systems[@]}"; do
    metered 4 "decode-$system" hsmm-fst decode "$work/$system/"{model,graph} "$data/test" \
        --out "$work/$system/test" "${jobs[@]}"
done
metered 4 decode-untuned hsmm-fst decode "$work/hsmm/"{model,untuned} "$data/test" \
    --out "$work/untuned/test" "${jobs[@]}"
kaldi 4 decode
python "$here/local/table.py" "$work"
