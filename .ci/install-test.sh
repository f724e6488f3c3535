#!/usr/bin/env bash
# Shows that a release archive unpacked elsewhere, and a go install with no Node,
# both serve the demo.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT

# serves_demo BINARY TEXT checks that the demo plays and that the front page holds TEXT.
serves_demo() {
  local url=
  : >"$scratch/out"
  (cd "$scratch" && exec "$1" --demo --port 0 --data "$scratch/data" >"$scratch/out") &
  server=$!
  for _ in $(seq 300); do
    url=$(grep -m1 -o 'http://127.0.0.1:[0-9]*/' "$scratch/out") && break
    sleep 0.1
  done
  curl -fsS "$url" | grep -F "$2" >/dev/null
  "$1" check "ws${url#http}demo-lap"
  kill "$server"
  wait "$server"
  server=
}

platform=$(go env GOOS)/$(go env GOARCH)
make dist ARGS="-platforms $platform"
(cd dist && sha256sum --check --quiet SHA256SUMS)
tar -xzf dist/*.tar.gz -C "$scratch"
serves_demo "$scratch"/xvizd_*/xvizd ./assets/

mkdir "$scratch/clone"
git ls-files -z | tar --null -T - -cf - | tar -xf - -C "$scratch/clone"
(cd "$scratch/clone" && GOBIN=$scratch/bin go install ./cmd/xvizd)
serves_demo "$scratch/bin/xvizd" demo-lap

# The other platforms must at least compile.
for os in darwin windows; do
  GOOS=$os CGO_ENABLED=0 go build -trimpath -o /dev/null ./cmd/xvizd
done
echo "The archive and go install both serve the demo."
