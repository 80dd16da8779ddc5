#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Decode wav2vec 2.0's scores for LibriSpeech with a trigram, beside other CTC decoders.
  --corpus DIR  holds dev-other and test-other  [default: download]
  --books DIR   holds books as .txt or .html  [default: download conf/books.txt from a
                mirror of Project Gutenberg, which GUTENBERG_MIRROR may name]
With CTC_PEERS set to a Python that has pyctcdecode, kenlm and flashlight-text, those are tuned
and tested too."
options=(books) books='' extra=encoder
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
start "$@"
same_corpus books
export PYTHONPATH=$root
here=$root/egs/ctc data=$work/data

[[ -n $corpus ]] || step 0 download download_librispeech 12/{dev,test}-other
[[ -n $books ]] || step 0 download-books download_books "$here/conf/books.txt"
step 0 data python "$here/local/prepare.py" "${corpus:-$work/LibriSpeech}" \
    "${books:-$work/books}" "$data"
step 0 lm hsmm-fst lm "$data/sentences.txt" --no-ids --lexicon "$data/lexicon.txt" \
    --out "$data/lm.arpa"
step 1 scores python "$here/local/scores.py" "$data" "${jobs[@]}"
step 2 decoders python "$root/scripts/benchmark.py" ctc "$data" "$work/decoders"
python "$root/scripts/benchmark.py" report "$work/decoders"
