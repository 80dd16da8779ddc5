#!/usr/bin/env bash
# Kaldi on our data: kaldi.sh train|graph|tune|decode DATA FOLDER [JOBS]
# Sizes and options are those of Kaldi's egs/mini_librispeech. Each model starts from the last
# alignments that training the one before it made.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
stage=$1 data=$(cd "$2" && pwd) jobs=${4:-1}
recipe=$(cd "${KALDI_ROOT:?must name a compiled Kaldi}" && pwd)/egs/wsj/s5
for programs in "$KALDI_ROOT"/src/*bin "$KALDI_ROOT/tools/openfst/bin"; do PATH=$programs:$PATH; done
mkdir -p "$3" && cd "$3"
export PATH=$PWD/utils:$PATH LC_ALL=C

# Kaldi's scripts, without the reports on alignments and lattices that they end with.
link_scripts() {
    rm -rf steps utils && mkdir -p steps/diagnostic
    ln -s "$recipe/utils" utils
    for entry in "$recipe"/steps/*; do [[ $entry == */diagnostic ]] || ln -s "$entry" steps/; done
    for name in alignments lats; do ln -s "$(type -P true)" "steps/diagnostic/analyze_$name.sh"; done
    echo 'export LC_ALL=C' >path.sh
}

language() {
    rm -rf dict && mkdir dict
    { echo '<unk> SPN' && tr '\t' ' ' <"$data/lexicon.txt"; } >dict/lexicon.txt
    cut -f 2 "$data/lexicon.txt" | tr ' ' '\n' | sort -u >dict/nonsilence_phones.txt
    printf 'SIL\nSPN\n' >dict/silence_phones.txt
    echo SIL >dict/optional_silence.txt
    { echo SIL SPN && xargs <dict/nonsilence_phones.txt; } >dict/extra_questions.txt
    utils/prepare_lang.sh dict '<unk>' lang_tmp lang
}

# features SPLIT
features() {
    local key audio
    rm -rf "$1" && mkdir -p "$1/audio"
    cp "$data/$1"/{text,utt2spk} "$1"
    # Kaldi hands these lines to a shell, so they name links and not the user's folders.
    while read -r key audio; do
        [[ $key =~ ^[0-9-]+$ ]] || { echo "error: $key is not a LibriSpeech id" >&2 && exit 1; }
        ln -s "$audio" "$1/audio/$key.flac"
        echo "$key flac -cds $1/audio/$key.flac |"
    done <"$data/$1/wav.scp" >"$1/wav.scp"
    utils/utt2spk_to_spk2utt.pl "$1/utt2spk" >"$1/spk2utt"
    echo --use-energy=false >mfcc.conf
    steps/make_mfcc.sh --nj "$jobs" --mfcc-config mfcc.conf "$1"
    steps/compute_cmvn_stats.sh "$1"
}

train() {
    link_scripts
    language
    features train
    utils/subset_data_dir.sh --shortest train 500 shortest
    steps/train_mono.sh --boost-silence 1.25 --nj "$jobs" shortest lang mono
    steps/align_si.sh --boost-silence 1.25 --nj "$jobs" train lang mono aligned
    steps/train_deltas.sh --boost-silence 1.25 2000 10000 train lang aligned deltas
    steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3' 2500 15000 \
        train lang deltas lda
    steps/train_sat.sh 2500 15000 train lang lda sat
}

# The lexicon gains the probabilities of pronunciations and of pauses, as training saw them.
graph() {
    steps/get_prons.sh train lang sat
    utils/dict_dir_add_pronprobs.sh --max-normalize true dict \
        sat/{pron_counts,sil_counts,pron_bigram_counts}_nowb.txt dict_small
    utils/prepare_lang.sh dict_small '<unk>' lang_tmp small
    python "$here/prune.py" "$data/lm.arpa" "$data/sentences.txt" small.arpa
    arpa2fst --disambig-symbol='#0' --read-symbol-table=small/words.txt small.arpa small/G.fst
    gzip -1 <"$data/lm.arpa" >whole.arpa.gz
    utils/build_const_arpa_lm.sh whole.arpa.gz small whole
    rm -rf graph && utils/mkgraph.sh small sat graph
}

# lattices SPLIT: two passes with fMLLR between them, then the whole language model.
lattices() {
    steps/decode_fmllr.sh --nj "$jobs" --skip-scoring true graph "$1" "sat/small_$1"
    # As steps/lmrescore_const_arpa.sh, whose option for fstproject newer OpenFsts lack.
    fstinvert small/G.fst | fstproject >small/acceptor.fst
    gunzip -c "sat/small_$1"/lat.*.gz | lattice-lmrescore --lm-scale=-1 ark:- small/acceptor.fst ark:- |
        lattice-lmrescore-const-arpa ark:- whole/G.carpa "ark:$1/lat.ark"
}

# best_paths SPLIT LM_WEIGHT INSERTION_PENALTY
best_paths() {
    lattice-scale --inv-acoustic-scale="$2" "ark:$1/lat.ark" ark:- |
        lattice-add-penalty --word-ins-penalty="$3" ark:- ark:- |
        lattice-best-path ark:- ark,t:- | utils/int2sym.pl -f 2- whole/words.txt
} 2>best_paths.log

# transcribe SPLIT: with the weights that did best on dev.
transcribe() {
    local weight penalty
    read -r _ weight penalty <weights
    best_paths "$1" "$weight" "$penalty" >"$1/heard"
}

tune() {
    local weight penalty rate
    features dev
    lattices dev
    for weight in {9..22}; do
        for penalty in -0.5 0 0.5 1 1.5 2 2.5 3; do
            best_paths dev "$weight" "$penalty" >tried
            rate=$(compute-wer --print-args=false --text --mode=all ark:dev/text ark:tried)
            echo "$(awk '/WER/ { print $2 }' <<<"$rate") $weight $penalty"
        done
    done | sort -n >weights
    transcribe dev
}

decode() {
    features test
    lattices test
    transcribe test
}

[[ $stage =~ ^(train|graph|tune|decode)$ ]] || { echo "error: there is no stage $stage" >&2 && exit 1; }
"$stage"
