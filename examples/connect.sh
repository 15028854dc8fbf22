# Sourced by the shell examples. `cli` is redis-cli on LOTLINE_REDIS_URL or the embedded server.
url=${LOTLINE_REDIS_URL:-unix://${LOTLINE_DATA_DIR:-.lotline}/redis/redis.sock}

case $url in
unix://*)
    if [ ! -S "${url#unix://}" ]; then
        echo "There is no socket at ${url#unix://}. Run \`lotline up\`, or set LOTLINE_REDIS_URL." >&2
        exit 1
    fi
    cli() { redis-cli -e --raw -s "${url#unix://}" "$@"; }
    ;;
*) cli() { redis-cli -e --raw --no-auth-warning -u "$url" "$@"; } ;;
esac

# One entry of XREAD or XREADGROUP is four lines: the stream, its id, `event` and the JSON.
# A signed one has two more: `signature` and its base64.
line() { printf '%s\n' "$2" | sed -n "$1p"; }

# OpenSSL signs and verifies Ed25519 from files only.
make_scratch() { scratch=$(mktemp -d); trap 'rm -rf "$scratch"' EXIT; }
