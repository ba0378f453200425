#!/usr/bin/env bash
# Three peers on loopback write while apart, meet again, and end with the same data.
# Builds into ./build first, unless $PLEACH names the command to use.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
peers=(ana ben cleo)
patience=30 # Seconds to wait for anything that should take a moment.
declare -A pid address

if [[ -z ${PLEACH:-} ]]; then
    "$root/apps/install-packages.sh" build
    echo "Building in $root/build"
    cmake -S "$root" -B "$root/build" >/dev/null
    cmake --build "$root/build" --target pleach-cli --parallel "$(nproc)" >/dev/null
    PLEACH=$root/build/bin/pleach
fi

work=$(mktemp -d "${TMPDIR:-/tmp}/pleach-demo-XXXXXX")

clean_up() {
    if ((${#pid[@]} > 0)); then
        kill "${pid[@]}" 2>/dev/null || true
        wait
    fi
    rm -rf "$work"
}
pid=()
trap clean_up EXIT
trap 'exit 130' INT
trap 'exit 143' TERM

give_up() {
    echo "demo failed: $1" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
}

step() {
    printf '\n== %s\n' "$1"
}

# on PEER COMMAND...
on() {
    "$PLEACH" -C "$work/$1" "${@:2}"
}

# The same, after showing the command as one would type it.
show() {
    local word typed=
    for word in "${@:2}"; do
        [[ $word == *' '* ]] && typed+=" '$word'" || typed+=" $word"
    done
    printf '%-5s$ pleach%s\n' "$1" "$typed"
    on "$@"
}

# eventually WHAT COMMAND...
eventually() {
    local deadline=$((SECONDS + patience))
    until "${@:2}"; do
        ((SECONDS < deadline)) || give_up "$1"
        sleep 0.05
    done
}

# start PEER [OPTION...]
start() {
    local output=$work/$1.out
    : >"$output"
    "$PLEACH" -C "$work/$1" serve --listen 127.0.0.1:0 "${@:2}" >"$output" 2>>"$work/$1.log" &
    pid[$1]=$!
    eventually "$1 did not start" grep -q '^listening on ' "$output"
    address[$1]=$(sed -n 's/^listening on //p' "$output")
    echo "$1 is process ${pid[$1]}, listening on ${address[$1]}"
}

stop_all() {
    local peer
    for peer in "${!pid[@]}"; do
        kill "${pid[$peer]}"
        wait "${pid[$peer]}" || give_up "$peer did not stop cleanly"
        unset "pid[$peer]"
    done
}

state_of() {
    on "$1" status | sed -n 's/^state  *//p'
}

states_agree() {
    local peer first
    first=$(state_of "${peers[0]}")
    for peer in "${peers[@]:1}"; do
        [[ -n $first && $(state_of "$peer") == "$first" ]] || return 1
    done
}

show_everyone() {
    local peer
    for peer in "${peers[@]}"; do
        printf '%-5s%s\n' "$peer" "$(on "$peer" get trip)"
    done
    echo
    for peer in "${peers[@]}"; do
        printf '%-5sstate %s\n' "$peer" "$(state_of "$peer")"
    done
}

step "Ana starts planning a trip, and invites Ben and Cleo"
on ana init --name ana >/dev/null
show ana counter add trip/budget 100
show ana set add trip/pack tent
start ana
for peer in ben cleo; do
    printf '%-5s$ pleach join TICKET --name %s\n' "$peer" "$peer"
    on "$peer" join "$(on ana invite)" --name "$peer" >/dev/null
    start "$peer"
done
eventually "the peers did not catch up after joining" states_agree

step "All three go offline, and keep writing"
stop_all
show ana counter add trip/budget 50
show ana set remove trip/pack tent
show ana log append trip/notes 'leave at nine'
show ben counter add trip/budget -30
show ben set add trip/pack tent
show ben log append trip/notes 'bought fuel'
show cleo set add trip/pack map
show cleo flag enable trip/booked
show cleo register set trip/place 'Lake District'
echo
show_everyone

step "They reconnect in a line, so Ana and Cleo hear of each other only through Ben"
on cleo peer forget ana
start ana
start ben --peer "ana@${address[ana]}"
start cleo --peer "ben@${address[ben]}"
eventually "the state hashes still differ" states_agree
echo
show_everyone

expected='{"booked":true,"budget":120,"notes":["leave at nine","bought fuel"],'
expected+='"pack":["map","tent"],"place":"Lake District"}'
for peer in "${peers[@]}"; do
    [[ $(on "$peer" get trip) == "$expected" ]] || give_up "$peer does not read $expected"
done
stop_all

step "Converged"
echo "Both changes to the budget count, and Ben's tent outlives Ana's concurrent removal."
