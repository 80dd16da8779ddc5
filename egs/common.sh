# shellcheck shell=bash
# What the recipes share. A recipe sets `usage`, sources this file, and calls `start "$@"`.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(cd "$(dirname "$0")" && pwd)/work
# shellcheck disable=SC2034  # the recipes use them
corpus='' stage='' jobs=() scoring=() switched=() rerun=''

fail() {
    echo "error: $*" >&2
    exit 1
}

# Read the options and make the virtual environment. A recipe takes options of its own by naming
# their variables in `options`: options=(an4) makes --an4 VALUE set $an4. Those in `switches`
# take no value, and are gathered in the array `switched`.
start() {
    local name
    while (($#)); do
        name=${1#--}
        case $1 in
            -h | --help)
                echo "${usage:?}"
                echo "  --stage N     do stage N and later ones again  [default: only unfinished work]"
                echo "  --work DIR    where results go  [default: work, beside this script]"
                echo "  --jobs N      cores to use  [default: all]"
                exit
                ;;
            *)
                if [[ $1 == --* && " ${switches[*]:-} " == *" $name "* && -n $name ]]; then
                    switched+=("$1")
                    shift
                    continue
                fi
                [[ $1 == --* && " corpus stage work jobs ${options[*]:-} " == *" $name "* ]] ||
                    fail "unknown option $1; see --help"
                (($# > 1)) || fail "$1 needs a value"
                # shellcheck disable=SC2034
                if [[ $name == jobs ]]; then jobs=(--jobs "$2"); else printf -v "$name" %s "$2"; fi
                shift 2
                ;;
        esac
    done
    [[ $stage =~ ^[0-9]*$ ]] || fail "--stage needs a number, not $stage"
    mkdir -p "$work/done"
    work=$(cd "$work" && pwd)
    same_corpus corpus
    same_corpus an4
    # shellcheck source=scripts/environment.sh
    source "$root/scripts/environment.sh"
}

# same_corpus OPTION: finished steps must not pass for those of another corpus.
same_corpus() {
    local folder=${!1:-} record=$work/done/$1 finished=("$work"/done/0-*)
    if [[ -n $folder ]]; then
        [[ -d $folder ]] || fail "--$1: there is no folder $folder"
        folder=$(cd -- "$folder" && pwd -P)
    fi
    if [[ ! -e ${finished[0]} || $stage =~ ^0+$ ]]; then
        echo "$folder" >"$record"
    elif [[ -n $folder && $folder != "$(cat "$record" 2>/dev/null)" ]]; then
        fail "$work was begun with another --$1; give another --work, or --stage 0 to start again"
    fi
}

# step STAGE NAME COMMAND...: run the command unless it has finished before. Once a step has run,
# those of later stages are out of date, even if this run is cut short.
step() {
    local number=$1 name=$2 marker
    shift 2
    if [[ -n $stage && -z $rerun ]]; then
        rerun=yes
        forget_from "$stage"
    fi
    marker=$work/done/$number-$name
    [[ ! -e $marker ]] || return 0
    echo "== stage $number: $name" >&2
    forget_from $((number + 1))
    "$@"
    touch "$marker"
}

forget_from() {
    local marker name
    for marker in "$work"/done/[0-9]*; do
        name=${marker##*/}
        if [[ -e $marker ]] && ((10#${name%%-*} >= 10#$1)); then rm "$marker"; fi
    done
}

# find_russian [CORPUS]: print that folder, or the installed package's, or one from Debian's archive.
find_russian() {
    local folder=${1:-/usr/share/festival/voices/russian/msu_ru_nsh_clunits}
    if [[ -z ${1:-} && ! -d $folder ]]; then
        folder=$work/festvox-ru
        [[ -d $folder ]] || download_russian "$folder" >&2 || fail "could not download festvox-ru." \
            "Get that package from a Debian or Ubuntu mirror, unpack it with" \
            "'dpkg -x FILE DIR' or 'ar' and 'tar', and run again with its folder as the corpus"
    fi
    echo "$folder"
}

# prepare_russian OUT [CORPUS]
prepare_russian() {
    local folder
    folder=$(find_russian "${2:-}")
    python "$root/egs/ru_phones/local/prepare.py" "$folder" "$1"
    hsmm-fst lm "$1/train/text" --order 2 --out "$1/lm.arpa"
}

download_russian() (
    command -v apt-get >/dev/null || exit 1
    rm -rf "$1.download" && mkdir -p "$1.download"/{lists/partial,cache} && cd "$1.download" || exit 1
    # A new machine has no package lists. Fetching our own needs no root.
    own=(-o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD/cache")
    apt-get -qq download festvox-ru 2>/dev/null || {
        apt-get -qq "${own[@]}" update
        apt-get -qq "${own[@]}" download festvox-ru
    } || exit 1
    dpkg -x festvox-ru_*.deb unpacked && mv unpacked "$1" && rm -rf "$1.download"
)

# prepare_an4 OUT [CORPUS]: from that folder, ../shared/corpora/an4, or the public repository.
prepare_an4() {
    local folder=${2:-$root/../shared/corpora/an4} repository=https://github.com/cmusphinx/an4
    if [[ -z ${2:-} && ! -d $folder ]]; then
        folder=$work/an4
        [[ -d $folder ]] || git clone --quiet --depth 1 "$repository" "$folder" ||
            fail "could not clone $repository; get it another way, and give its folder as the corpus"
    fi
    python "$root/egs/an4/local/prepare.py" "$folder" "$1"
}

# download_librispeech RESOURCE/PART...: from OpenSLR, into LibriSpeech in the work folder.
download_librispeech() {
    local part
    for part; do
        curl -fL "https://www.openslr.org/resources/$part.tar.gz" | tar -xz -C "$work" ||
            fail "could not download $part from OpenSLR; get it another way, and use --corpus DIR"
    done
}

# download_books LIST: the Project Gutenberg books of these numbers, into books in the work folder.
# Its terms keep programs off gutenberg.org and send them to the mirrors. The default is its own.
download_books() {
    local number mirror=${GUTENBERG_MIRROR:-https://gutenberg.pglaf.org}
    mkdir -p "$work/books"
    while read -r number; do
        [[ ! -e $work/books/$number.txt ]] || continue
        curl -fsSL -o "$work/books/part" "${mirror%/}/cache/epub/$number/pg$number.txt" ||
            fail "could not download book $number from $mirror; set GUTENBERG_MIRROR to another" \
                "mirror that has cache/epub, or get books another way and use --books DIR"
        mv "$work/books/part" "$work/books/$number.txt"
        sleep 2
    done <"$1"
}

# Stages 1 to 4: train, compile, tune on dev and decode test, alike for an HMM and an HSMM.
compare_systems() {
    local data=$work/data system family
    for system in hmm hsmm; do
        family=()
        [[ $system == hsmm ]] || family=(--duration geometric)
        step 1 "train-$system" hsmm-fst train "$data/train" --lexicon "$data/lexicon.txt" \
            --out "$work/$system/model" --work "$work/training" "${family[@]}" "${jobs[@]}"
    done
    for system in hmm hsmm; do
        step 2 "graph-$system" hsmm-fst graph "$work/$system/model" --lm "$data/lm.arpa" \
            --out "$work/$system/graph"
    done
    for system in hmm hsmm; do
        step 3 "tune-$system" hsmm-fst tune "$work/$system/"{model,graph} "$data/dev" \
            "${scoring[@]}" "${jobs[@]}"
    done
    for system in hmm hsmm; do
        step 4 "decode-$system" hsmm-fst decode "$work/$system/"{model,graph} "$data/test" \
            --out "$work/$system/test" "${jobs[@]}"
    done
}

# report TITLE HMM_FOLDER HSMM_FOLDER
report() {
    printf '\nTest %s (A is the HMM, B the HSMM)\n' "$1"
    (cd "$work" && hsmm-fst compare data/test/text "$2/text" "$3/text" "${scoring[@]}")
}
