#!/bin/sh
# Runs a command with a Docker engine: the machine's own if one answers, or else a private one,
# started as root in a network namespace that only it and the command share.
set -eu

if [ "${1:-}" != --inside ]; then
	docker info >/dev/null 2>&1 && exec "$@"
	"$(dirname "$0")/install-missing.sh" dockerd ip
	[ "$(id -u)" = 0 ] && exec unshare --net --mount "$0" --inside "$@"
	exec sudo --preserve-env=PATH unshare --net --mount "$0" --inside "$@"
fi
shift

root=$(mktemp -d /tmp/ambit-docker-XXXXXX)
export DOCKER_HOST="unix://$root/docker.sock" TESTCONTAINERS_RYUK_DISABLED=true
echo '{}' >"$root/daemon.json"
ip link set lo up
dockerd --config-file "$root/daemon.json" --iptables=false --data-root "$root/data" --exec-root "$root/exec" \
	--pidfile "$root/docker.pid" --host "$DOCKER_HOST" >"$root/log" 2>&1 &
engine=$!
trap 'kill $engine; wait $engine; umount "$root/exec/netns/default" 2>/dev/null; rm -rf "$root"' EXIT
trap 'exit 130' INT TERM

tries=0
until docker info >/dev/null 2>&1; do
	if [ $((tries += 1)) -gt 60 ] || ! kill -0 $engine 2>/dev/null; then
		tail -20 "$root/log" >&2
		echo "The Docker engine did not start." >&2
		exit 1
	fi
	sleep 1
done
set +e
"$@"
