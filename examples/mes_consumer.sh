#!/bin/sh
# An MES with redis-cli alone: print each event on lotline:schedules, then acknowledge it.
# Usage: mes_consumer.sh [GROUP [IDLE_SECONDS]]. It stops if Redis fails; run it again to go on.
# With PUBLIC_KEY_FILE, Lotline's, it also stops at an entry that is not signed by that key.
set -eu
. "$(dirname "$0")/connect.sh"
group=${1:-mes}
wait_ms=$((${2:-0} * 1000))  # 0 waits for ever

make_scratch
is_proven() {
    printf %s "$(line 4 "$1")" > "$scratch/event"
    line 6 "$1" | openssl base64 -d -A > "$scratch/signature"
    openssl pkeyutl -verify -rawin -pubin -inkey "$PUBLIC_KEY_FILE" \
        -in "$scratch/event" -sigfile "$scratch/signature" > /dev/null
}

made=$(cli XGROUP CREATE lotline:schedules "$group" 0 MKSTREAM 2>&1) ||
    case $made in *BUSYGROUP*) ;; *) echo "$made" >&2; exit 1 ;; esac

# First what was delivered and never acknowledged (0), then what is new (>).
for position in 0 '>'; do
    while :; do
        entry=$(cli XREADGROUP GROUP "$group" mes-1 COUNT 1 BLOCK "$wait_ms" \
            STREAMS lotline:schedules "$position")
        id=$(line 2 "$entry")
        [ -n "$id" ] || break
        [ -z "${PUBLIC_KEY_FILE:-}" ] || is_proven "$entry" ||
            { echo "Entry $id is not signed by Lotline." >&2; exit 1; }
        line 4 "$entry"
        cli XACK lotline:schedules "$group" "$id" > /dev/null
    done
done
