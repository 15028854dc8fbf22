#!/bin/sh
# Starts Redis as Lotline needs it, with the roles of users.acl. Arguments go to the server.
# `default` is off there, yet keeps its rights: Redis replays its append-only file with them.
set -eu

hashed() { printf %s "$1" | sha256sum | cut -d ' ' -f 1; }
: "${REDIS_WORKER_PASSWORD:?}" "${REDIS_SENDER_PASSWORD:?}" "${REDIS_MES_PASSWORD:?}"

umask 077
sed -e "s/WORKER_HASH/$(hashed "$REDIS_WORKER_PASSWORD")/" \
    -e "s/SENDER_HASH/$(hashed "$REDIS_SENDER_PASSWORD")/" \
    -e "s/MES_HASH/$(hashed "$REDIS_MES_PASSWORD")/" \
    "$(dirname "$0")/users.acl" > roles.acl

exec redis-server --aclfile "$PWD/roles.acl" \
    --appendonly yes --appendfsync always --maxmemory-policy noeviction "$@"
