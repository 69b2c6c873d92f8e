#!/usr/bin/env bash
# Builds the image and checks a server in it. The container has a read-only root, no writable
# /tmp, no home directory, and no network but a loopback of its own.
#
# Needs jq. Uses Docker if an engine answers. Otherwise it needs root and Debian's buildah,
# debootstrap and iproute2, and starts from a debootstrap root. It removes the image at the end.
#
#   BASE_IMAGE      what to build on; for buildah, a folder that holds a Debian 12 root
#   DEBIAN_MIRROR   where debootstrap fetches from, if not from its default
#   pip's index-url and cert settings, or else SSL_CERT_FILE, are passed to the build.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
name=traceless-test-$$
token=image-test-$RANDOM$RANDOM

fail() {
    echo "FAILED: $1" >&2
    [[ ! -f $work/log ]] || cat "$work/log" >&2
    exit 1
}

# expect WHAT PATTERN COMMAND...: the command succeeds, and its output matches the pattern.
expect() {
    local output
    output=$("${@:3}" 2>&1) || fail "$1: status $?: $output"
    # shellcheck disable=SC2053
    [[ $output == $2 ]] || fail "$1: $output"
    echo "ok: $1"
}

refused() { ! "$@"; }

pip_setting() {
    local variable=PIP_${1^^}
    variable=${variable//-/_}
    echo "${!variable:-$(python3 -m pip config get "global.$1" 2>/dev/null)}"
}

build_options=(--tag "$name" --secret "id=pip.conf,src=$work/pip.conf")
index=$(pip_setting index-url)
cert=$(pip_setting cert)
cert=${cert:-${SSL_CERT_FILE:-}}
echo "[global]" >"$work/pip.conf"
[[ -z $index ]] || echo "index-url = $index" >>"$work/pip.conf"
if [[ -n $cert ]]; then
    echo "cert = /run/secrets/ca.pem" >>"$work/pip.conf"
    build_options+=(--secret "id=ca.pem,src=$cert")
fi

# Each engine defines:
#   build                makes the image
#   run [NAME=VALUE]     runs its default command in the foreground, with that variable
#   inside COMMAND...    runs a command in the running container
#   terminate            sends the stop signal to the container's first process
#   config FILTER        prints part of the image's configuration
#   clean                removes containers and images
if docker info >/dev/null 2>&1; then
    build() { docker build "${build_options[@]}" ${BASE_IMAGE:+--build-arg BASE_IMAGE} .; }
    run() {
        docker run --rm --name "$name" --read-only --network none --cap-drop ALL \
            --volume "$name:/data" ${1:+--env "$1"} "$name"
    }
    inside() { docker exec --interactive "$name" "$@"; }
    terminate() { docker kill --signal TERM "$name" >/dev/null; }
    config() { docker image inspect "$name" | jq --raw-output ".[0].Config | $1"; }
    clean() {
        docker rm --force "$name"
        docker volume rm "$name"
        docker rmi "$name"
    }
    tools=(jq)
else
    [[ $EUID == 0 ]] || fail "no Docker engine answers, and buildah needs root"
    export BUILDAH_ISOLATION=chroot
    # Given --root, buildah ignores STORAGE_DRIVER.
    builder() { buildah --storage-driver vfs --root "$work/store" --runroot "$work/run" "$@"; }
    build() {
        local base=${BASE_IMAGE:-$work/debian} container
        [[ -n ${BASE_IMAGE:-} ]] ||
            debootstrap --variant=minbase bookworm "$base" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"} |
            tail -n 1
        container=$(builder from scratch)
        builder add --quiet "$container" "$base" /
        builder commit --quiet --rm "$container" "$name-base"
        # --timestamp changes every file's mtime, which the kernel cache has to survive.
        builder build "${build_options[@]}" --format docker --pull-never --timestamp 0 \
            --build-arg "BASE_IMAGE=$name-base" .
        root=$(builder mount "$(builder from --pull-never "$name")")
        cp --archive "$root/data" "$work/data"
        mapfile -t environment < <(config '.Env[]')
        mapfile -t command < <(config '.Entrypoint[], .Cmd[]')
        enter=(env --ignore-environment "${environment[@]}")
        user=$(config .User)
    }
    # `buildah run` has no read-only mode, so the image's root is mounted and entered here.
    run() {
        # shellcheck disable=SC2016
        unshare --mount --net --pid --kill-child sh -ec '
            root=$1 work=$2
            shift 2
            read -r pid _ </proc/self/stat
            echo "$pid" >"$work/pid"
            ip link set lo up
            mount --bind -o ro "$root" "$root"
            mount --bind "$work/data" "$root/data"
            mount -t proc proc "$root/proc"
            mount -t tmpfs -o mode=755 dev "$root/dev"
            cp -a /dev/null /dev/urandom "$root/dev"
            mkdir "$root/dev/shm"
            mount -t tmpfs -o size=64m,noexec shm "$root/dev/shm"
            exec "$@"' - "$root" "$work" \
            "${enter[@]}" "$@" chroot --userspec "$user" "$root" "${command[@]}"
    }
    inside() {
        nsenter --target "$(<"$work/pid")" --mount --net --pid \
            "${enter[@]}" chroot --userspec "$user" "$root" "$@"
    }
    terminate() { kill -TERM "$(<"$work/pid")"; }
    config() { builder inspect --type image "$name" | jq --raw-output ".Docker.config | $1"; }
    clean() { [[ -z ${server:-} ]] || ! kill -0 "$server" || kill -KILL "$(<"$work/pid")"; }
    tools=(buildah debootstrap ip jq)
fi
trap 'clean >/dev/null 2>&1 || true; wait; rm -rf --one-file-system "$work"' EXIT
for tool in "${tools[@]}"; do
    command -v "$tool" >/dev/null || fail "$tool is not installed"
done

# start [NAME=VALUE]: returns once the server is ready or has exited.
start() {
    : >"$work/log"
    run "$@" >"$work/log" 2>&1 &
    server=$!
    for _ in {1..600}; do
        if grep --quiet --word-regexp ready "$work/log" || ! kill -0 "$server" 2>/dev/null; then
            return
        fi
        sleep 0.2
    done
    fail "the server is not ready after two minutes"
}

stop() {
    terminate
    wait "$server" || fail "the server stopped with status $?"
    server=
    expect "it stops cleanly" "*stopped*" tail -n 1 "$work/log"
}

client() { inside env "TRACELESS_TOKEN=$token" traceless "$@"; }

build
mapfile -t health < <(config '.Healthcheck.Test[1:][]')

start
expect "it refuses to start unguarded" "*can be reached from other machines*" cat "$work/log"
! wait "$server" || fail "a refusal must not have status 0"

start "TRACELESS_ADMIN_TOKEN=$token"
expect "the health check passes" "*" inside "${health[@]}"
expect "the health check fails with no server" "*127.0.0.1:1*" \
    refused inside env TRACELESS_SERVER=127.0.0.1:1 "${health[@]}"
expect "the server is process 1" "*traceless serve*" inside sh -c "tr '\0' ' ' </proc/1/cmdline"
expect "it is not root" "Uid:?10001?10001*" inside grep Uid /proc/1/status
expect "it has no home" "*No such file*" refused inside sh -c 'ls ~traceless'
expect "the root is read-only, /tmp too" "*Read-only file system*" refused inside touch /tmp/file
expect "a call needs the token" "*token is needed*" refused inside traceless list

inside sh -c 'cat >/dev/shm/deps.csv' <examples/deps.csv
expect "it loads a graph" "*" client load deps /dev/shm/deps.csv
for engine in in-place paper read-only; do
    expect "the $engine engine walks it" "*app*db*log*web*http*" \
        client dfs deps --from app --engine "$engine" --output csv
done

inside env NUMBA_DEBUG_CACHE=1 python -c "
import pathlib, traceless_server.warm as w; w.warm_up(pathlib.Path('/data'), 8)" >"$work/cache"
expect "kernels come from the cache" "[1-9]*" grep --count "data loaded" "$work/cache"
expect "none is compiled" "" refused grep "data saved" "$work/cache"
stop

start "TRACELESS_ADMIN_TOKEN=$token"
expect "the volume keeps the graph" "*http*" client bfs deps --from app --output csv
stop
echo "The image passed."
