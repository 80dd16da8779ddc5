#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Compare MFCCs with features from pretrained encoders, at the default settings.
  --corpus DIR      festvox-ru, unpacked  [default: the installed package, else a download]
  --an4 DIR         AN4  [default: ../shared/corpora/an4, else a clone of the public repository]
  --tasks 'A B'     of ru, an4 and an4-8k  [default: all]
  --encoders 'A B'  names or folders, and mfcc for none  [default: mfcc and the three of RESULTS.md]
  --gold DIR        also measure boundaries; see ../english/RESULTS.md. It needs a lexicon.txt"
# shellcheck source=egs/common.sh
source "$(dirname "$0")/../common.sh"
options=(an4 tasks encoders gold) an4='' gold='' tasks='ru an4 an4-8k' extra=encoder
encoders='mfcc openai/whisper-tiny openai/whisper-base facebook/wav2vec2-base-960h'
start "$@"
read -ra tasks <<<"$tasks"
read -ra encoders <<<"$encoders"
scoring=(--same O=OH) # they sound alike in AN4

prepare() {
    case $1 in
        ru) prepare_russian "$work/ru/data" "$corpus" ;;
        an4) prepare_an4 "$work/an4/data" "$an4" ;;
        an4-8k)
            prepare_an4 "$work/an4-8k/data" "$an4"
            python "$root/egs/encoders/local/resample.py" 8000 "$work/an4-8k/data/"{train,dev,test}
            ;;
        *) fail "there is no task $1; see --help" ;;
    esac
}

# train DATA LEXICON ENCODER FOLDER
train() {
    local flag=(--encoder "$3")
    [[ $3 != mfcc ]] || flag=()
    hsmm-fst train "$1" --lexicon "$2" "${flag[@]}" --out "$4/model" --work "$4/training" "${jobs[@]}"
}

# recognise DATA FOLDER
recognise() {
    hsmm-fst graph "$2/model" --lm "$1/lm.arpa" --out "$2/graph"
    hsmm-fst tune "$2/"{model,graph} "$1/dev" "${scoring[@]}" "${jobs[@]}" | tee "$2/tuned"
    hsmm-fst decode "$2/"{model,graph} "$1/test" --out "$2/test" "${jobs[@]}"
}

# align ENCODER FOLDER OUT
align() {
    train "$gold/speech" "$gold/lexicon.txt" "$1" "$2"
    hsmm-fst align "$2/model" "$gold/speech" --out "$3" "${jobs[@]}"
}

for task in "${tasks[@]}"; do
    step 0 "data-$task" prepare "$task"
done
for task in "${tasks[@]}"; do
    for encoder in "${encoders[@]}"; do
        name=$(basename "$encoder") data=$work/$task/data
        step 1 "train-$task-$name" train "$data/"{train,lexicon.txt} "$encoder" "$work/$task/$name"
        step 1 "recognise-$task-$name" recognise "$data" "$work/$task/$name"
        printf '\n%s, %s: dev %s\n' "$task" "$name" "$(grep -i error "$work/$task/$name/tuned")"
        hsmm-fst score "$data/test/text" "$work/$task/$name/test/text" "${scoring[@]}"
    done
done

[[ -n $gold ]] || exit 0
peers=()
for encoder in "${encoders[@]}"; do
    name=$(basename "$encoder")
    step 2 "align-$name" align "$encoder" "$work/gold/"{,aligned/}"$name"
    peers+=(--peer "$work/gold/aligned/$name")
done
python "$root/egs/english/local/boundaries.py" "$gold" "$work/gold" --peers-only "${peers[@]}"
