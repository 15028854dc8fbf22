#!/bin/sh
# An ERP with redis-cli alone: set line-1 up if it is new, release a lot, and print the reply.
# With KEY_FILE, OpenSSL 3 signs the release, and the line must be set up already.
# The arguments go into JSON as they are, so they must hold no quote or backslash.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 LOT_ID LOT_TYPE VIALS" >&2; exit 2; }
. "$(dirname "$0")/connect.sh"

# Note where the replies end before sending, so that ours cannot be missed.
last=$(cli XREVRANGE lotline:replies + - COUNT 1)
position=$(line 1 "$last")

[ -n "${KEY_FILE:-}" ] ||
cli XADD lotline:inbox '*' event '{"specversion":"1.0","source":"erp","id":"set-up-line-1",
  "type":"lotline.plant.configured.v1","subject":"line-1","ifabsent":true,
  "data":{"id":"line-1","model":"filling"}}' > /dev/null

# The id comes from the business fact, so running this twice releases the lot once.
event='{"specversion":"1.0","source":"erp",
  "id":"release-line-1-'"$1"'","type":"lotline.lot.released.v1","subject":"line-1",
  "actor":"qa.release","data":{"lot_id":"'"$1"'","lot_type":"'"$2"'","vials":'"$3"'}}'
if [ -n "${KEY_FILE:-}" ]; then
    make_scratch
    printf %s "$event" > "$scratch/event"  # not echo, whose line end would be signed too
    openssl pkeyutl -sign -rawin -inkey "$KEY_FILE" -in "$scratch/event" -out "$scratch/signature"
    signature=$(openssl base64 -A -in "$scratch/signature")
    sent=$(cli XADD lotline:inbox '*' event "$event" signature "$signature")
else
    sent=$(cli XADD lotline:inbox '*' event "$event")
fi

while :; do
    entry=$(cli XREAD COUNT 1 BLOCK 30000 STREAMS lotline:replies "${position:-0}")
    [ -n "$entry" ] || { echo "No reply in 30 s. It is safe to run this again." >&2; exit 1; }
    position=$(line 2 "$entry")
    reply=$(line 4 "$entry")
    case $reply in *"\"$sent\""*) break ;; esac  # its entry_id is what XADD returned
done

printf '%s\n' "$reply"
case $reply in *'"lotline.event.rejected.v1"'*) exit 2 ;; esac
