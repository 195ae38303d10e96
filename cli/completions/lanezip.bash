# Completes lanezip's arguments in bash. With no reply, bash falls back on file names.
_lanezip() {
  local current=$2 previous=$3 words
  # Bash splits --option=value in three words.
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  case $previous in
    --format) words='lnz bz2' ;;
    --protect) words='all prefix' ;;
    --dtype) words='int16 int32 int64 uint16 uint32 uint64 float16 bfloat16 float32 float64' ;;
    --method) words=$("$1" --methods 2>/dev/null | awk '{ print $1 }') ;;
    --backend) words="auto $("$1" --backends 2>/dev/null | awk '$2 == "usable" { print $1 }')" ;;
    --range | --order | --block-size | --parity | --lossy | --clip | -T | --threads | --memory | \
      --flush-after)
      compopt +o default 2>/dev/null
      return 0 ;;
    -o | --output | --plot | --files-from) return 0 ;;
    --output-dir)
      compopt +o default -o dirnames 2>/dev/null
      return 0 ;;
    *)
      [[ $current == -* ]] || return 0
      words='-z --compress -d --decompress -t --test -l --list
        -c --stdout -o --output -f --force -k --keep --rm -r --recursive --range
        --output-dir --files-from --flush-after
        --format -1 -2 -3 -4 -5 -6 -7 -8 -9 --fast --best --method --methods --order --block-size
        --dtype --long --recover --parity --protect --lossy --clip
        -T --threads --memory --backend --backends --bench --json --plot
        -q --quiet -v --verbose -h --help -V --version' ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _lanezip lanezip
