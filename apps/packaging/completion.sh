# shellcheck shell=bash
# Bash completion for pleach. It needs bash 4.4, and works with or without bash-completion.
# The helpers share the locals of _pleach.

# Splits the line before the cursor into `words` and `current`, unquoted, and sets `quote` if one is
# open. COMP_WORDS would not do: it keeps quotes, and splits at @, : and =.
_pleach_split_line() {
    local line=${COMP_LINE:0:COMP_POINT} character started=''
    local -i at
    for ((at = 0; at < ${#line}; at++)); do
        character=${line:at:1}
        if [[ $character == "$quote" ]]; then
            quote=''
        elif [[ $character == \\ && $quote != \' ]]; then
            at+=1
            current+=${line:at:1} started=yes
        elif [[ -z $quote && $character == [\"\'] ]]; then
            quote=$character started=yes
        elif [[ -z $quote && $character == [[:space:]] ]]; then
            [[ -z $started ]] || words+=("$current")
            current='' started=''
        else
            current+=$character started=yes
        fi
    done
}

# Sets `arguments`, `store`, `branch`, `only_arguments`, and the `option` that awaits its value.
_pleach_parse_words() {
    local word
    for word in "${words[@]:1}"; do
        if [[ -n $option ]]; then
            [[ $option != -C ]] || store=(-C "${word/#\~\//$HOME/}")
            [[ $option != -b && $option != --branch ]] || branch=(--branch "$word")
            option=''
        elif [[ -n $only_arguments || $word != -[!0-9]* ]]; then
            arguments+=("$word")
        elif [[ $word == -- ]]; then
            only_arguments=yes
        elif [[ -n ${option_argument[$word]-} ]]; then
            option=$word
        elif [[ $word == -C* ]]; then
            store=(-C "${word#-C}")
        elif [[ $word == -b* || $word == --branch=* ]]; then
            branch=("$word")
        fi
    done
}

# Offers those candidates that start with `current`. Keys and names come from other devices, so
# they are quoted, and never pass through compgen, which would expand them.
_pleach_offer() {
    local candidate rest
    for candidate; do
        [[ $candidate == "$current"* ]] || continue
        rest=${candidate:${#current}}
        if [[ -n $quote ]]; then
            [[ $rest != *[\"\'\\\$\`!]* ]] || continue
        elif [[ -n $rest ]]; then
            printf -v rest %q "$rest"
        fi
        COMPREPLY+=("$replaced$rest")
    done
    [[ ${COMPREPLY[0]-} != *[/@] ]] || compopt -o nospace
}

# Offers the next word of the commands that start with the words given.
_pleach_offer_commands() {
    local before=${*:+$* } name
    for name in "${!command_words[@]}"; do
        [[ $name == "$before"* ]] || continue
        name=${name#"$before"}
        _pleach_offer "${name%% *}"
    done
}

_pleach_query() {
    "${words[0]/#\~\//$HOME/}" "${store[@]}" "$@" 2>/dev/null
}

# Reads a bounded range, so that it is as quick in a map of millions.
_pleach_offer_paths() {
    local key=${current##*/} line pattern='^\{"key":"([^"\\/]+)","type":"([a-z]+)"'
    local parent=${current%"$key"}
    local -i limit=500 count=0
    local -a range=(--limit "$limit")
    [[ -z $key ]] || range+=(--from "$key" --to "$key"$'\xf4\x8f\xbf\xbf') # U+10FFFF
    while IFS= read -r line; do
        count+=1
        [[ $line =~ $pattern ]] || continue
        key=${BASH_REMATCH[1]}
        [[ ${BASH_REMATCH[2]} != map ]] || key+=/
        _pleach_offer "$parent$key"
    done < <(_pleach_query "${branch[@]}" ls --json "${range[@]}" -- "${parent:-/}")
    # What the first keys have in common must not be inserted as if all had it.
    ((count < limit)) || COMPREPLY+=("$replaced")
}

# Offers the names that the command $1 lists.
_pleach_offer_listed() {
    local name
    while read -r name _; do
        _pleach_offer "$name"
    done < <(_pleach_query "$1")
}

# Offers the members besides this device, each followed by $1.
_pleach_offer_peers() {
    local name presence
    while read -r name _ presence; do
        [[ $presence == 'this device'* ]] || _pleach_offer "$name${1-}"
    done < <(_pleach_query members)
}

_pleach_offer_names() {
    case ${option:-$command} in
    -b | --branch | 'branch delete') _pleach_offer_listed branch ;;
    'tag delete') _pleach_offer_listed tag ;;
    --author | 'member '*) _pleach_offer_listed members ;;
    --for | 'peer '*) _pleach_offer_peers ;;
    esac
}

# Offers what a placeholder of the usage, such as [PATH], stands for.
_pleach_offer_placeholder() {
    local placeholder=${1//[].[]/}
    local -a choices
    case $placeholder in
    FILE) compopt -o default ;;
    STORE | SOURCE | DIR | DIRECTORY) compopt -o dirnames ;;
    PATH) _pleach_offer_paths ;;
    TYPE) [[ -z $option ]] || _pleach_offer "${type_names[@]}" ;;
    NAME) _pleach_offer_names ;;
    NAME@*) _pleach_offer_peers @ ;;
    LEVEL) _pleach_offer error warning info debug ;;
    COMMAND) _pleach_offer_commands "${arguments[@]:1}" ;;
    VERSION | FROM | TO | A | B)
        _pleach_offer main HEAD
        _pleach_offer_listed branch
        _pleach_offer_listed tag
        ;;
    *'|'*)
        IFS='|' read -ra choices <<<"$placeholder"
        _pleach_offer "${choices[@]}"
        ;;
    esac
}

_pleach_offer_argument() {
    local -a name placeholders
    read -ra name <<<"$command"
    read -ra placeholders <<<"${command_words[$command]}"
    local placeholder=${placeholders[${#arguments[@]} - ${#name[@]}]-}
    [[ -n $placeholder || ${command_words[$command]} != *...* ]] || placeholder=${placeholders[-1]}
    _pleach_offer_placeholder "$placeholder"
}

_pleach() {
    local -A command_words=() command_options=() option_argument=([-C]=STORE [-b]=NAME)
    local -a type_names=()
    local global_options=''
    # @COMPLETION_TABLES@

    local IFS=$' \t\n' replaced=$2 current='' quote='' option='' only_arguments='' command=''
    local name
    local -a words=() arguments=() store=() branch=() options
    COMPREPLY=()
    _pleach_split_line
    _pleach_parse_words
    for name in "${arguments[0]-}" "${arguments[*]:0:2}"; do
        [[ -z $name || -z ${command_words[$name]+known} ]] || command=$name
    done
    if [[ -z $option$only_arguments && $current == --*=* ]]; then
        option=${current%%=*} current=${current#*=}
    fi

    if [[ -n $option ]]; then
        _pleach_offer_placeholder "${option_argument[$option]-}"
    elif [[ -z $only_arguments && $current == -* ]]; then
        read -ra options <<<"$global_options"
        [[ -z $command ]] || read -ra options <<<"${command_options[$command]}"
        _pleach_offer -C "${options[@]}"
    else
        # One word may be both a command and the first of two.
        _pleach_offer_commands "${arguments[@]}"
        [[ -z $command ]] || _pleach_offer_argument
    fi
    return 0
}

complete -F _pleach pleach
