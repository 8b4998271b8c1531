# shellcheck shell=bash
# Completion for bioc. The commands and options come from its own help. What is not offered here is
# completed as a file.
_bioc() {
    local program=${1/#\~/$HOME} current=$2 previous=$3 commands command=build word choices=
    commands=$("$program" --help 2>/dev/null | sed -n 's/^  \([a-z][a-z0-9]*\)  .*/\1/p')
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == --jit ]] && command=run
        [[ $word && $'\n'$commands$'\n' == *$'\n'"$word"$'\n'* ]] && command=$word && break
    done
    case $previous,$current in
    --method,*)
        choices="auto bs3 dopri5 tsit5 dop853 taylor rodas5p bdf rkc
            euler heun midpoint ralston rk4 ftcs crank_nicolson"
        ;;
    --emit,*) choices="shared llvm object" ;;
    --optimizer,*) choices="auto descent" ;;
    *,-*)
        choices=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \(-., \)\{0,1\}\(--[a-z-]*\).*/\2/p')
        choices+=" --help --version --jit"
        ;;
    *) ((COMP_CWORD == 1)) && choices=$commands ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
    if ((COMP_CWORD == 1)) && [[ $current != -* ]]; then
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$current")
    fi
}
complete -o default -F _bioc bioc
