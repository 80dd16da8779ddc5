#!/usr/bin/env bash
# shellcheck disable=SC2154  # common.sh sets the variables
usage="Compare factor-dependent models with mixtures grown by splitting (Suzuki et al. 2005).
  --corpus DIR  festvox-ru  [default: the installed package, else a download from Debian]
  --an4 DIR     AN4  [default: ../shared/corpora/an4, else a clone of the public repository]"

options=(an4)
an4=''
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=egs/common.sh
source "$here/../common.sh"
start "$@"

noise=$work/noise/data voice=$work/voice/data
seen=(brown pink modulated babble) unseen=(white hum)
every=("${seen[@]}" "${unseen[@]}")
search=(--beam 15 "${jobs[@]}") # in noise, the default beam keeps many more tokens

# The task, the system, its Gaussians per leaf, and its factors.
systems=(
    "voice "{"mix1 1","mix2 2","mix4 4","mix8 8","gender 1 gender","rate 1 rate"}
    "voice "{"both 1 gender,rate","both2 2 gender,rate"}
    "noise "{"mix1 1","mix2 2","mix4 4","mix8 8","noise1 1 noise,snr","noise2 1 noise,phone_snr"}
)

prepare() {
    prepare_russian "$noise" "$corpus"
    prepare_an4 "$voice" "$an4"
    awk '!seen[$2]++ { print $2, substr($2, 1, 1) }' "$voice/train/utt2spk" >"$voice/train/spk2gender"
}

# mix PART NAME SEED RATIOS NOISE... [OPTION...]. Each part's babble has talkers of its own.
mix() {
    local part=$1 name=$2 seed=$3 ratios=$4 kinds=()
    shift 4
    while (($#)) && [[ $1 != --* ]]; do
        kinds+=(--noise "${1/babble/babble=$voice/$part}")
        shift
    done
    hsmm-fst augment "$noise/$part" --out "$noise/$name" --seed "$seed" --snr "$ratios" \
        "${kinds[@]}" "$@" "${jobs[@]}"
}

add_noise() {
    local kind ratio
    mix train train-noisy 1 20,15,10,5 "${seen[@]}" --clean --phones "$noise/train/labels.ctm"
    mix dev dev-noisy 2 20,15,10,5 "${seen[@]}" --clean
    for kind in "${every[@]}"; do mix test "test-$kind-20" 3 20 "$kind"; done
    for ratio in 20 10 0; do mix test "test-$ratio" 3 "$ratio" "${every[@]}"; done
}

# build TASK SYSTEM MIXTURES [FACTORS]: train, compile, and tune on the development set.
build() {
    local data=$work/$1/data out=$work/$1/$2 suffix=-noisy same=()
    [[ $1 == noise ]] || suffix='' same=(--same "O=OH")
    mkdir -p "$out"
    { cat "$here/conf/$1.toml" && echo "mixtures = $3"; } >"$out/train.toml"
    hsmm-fst train "$data/train$suffix" --lexicon "$data/lexicon.txt" --config "$out/train.toml" \
        --factors "${4:-}" --out "$out/model" --work "$work/$1/training" "${jobs[@]}"
    hsmm-fst graph "$out/model" --lm "$data/lm.arpa" --out "$out/graph"
    hsmm-fst tune "$out/"{model,graph} "$data/dev$suffix" "${same[@]}" "${search[@]}" >"$out/tuned.txt"
}

step 0 prepare prepare
step 1 noise add_noise
for row in "${systems[@]}"; do
    read -r task system mixtures factors <<<"$row"
    step 2 "build-$task-$system" build "$task" "$system" "$mixtures" "$factors"
done
for row in "${systems[@]}"; do
    read -r task system _ <<<"$row"
    tests=(clean)
    [[ $task == voice ]] || tests+=(20 10 0)
    # The paper's best figure compares these two in single noises.
    [[ $task-$system != noise-mix2 && $system != noise2 ]] || tests+=("${every[@]/%/-20}")
    for name in "${tests[@]}"; do
        data=$work/$task/data/test-$name
        step 3 "decode-$task-$system-$name" hsmm-fst decode "$work/$task/$system/"{model,graph} \
            "${data%-clean}" --out "$work/$task/$system/$name" "${search[@]}"
    done
done
python "$here/local/report.py" "$work"
