#!/usr/bin/env bash
# Fails if the exported Go API breaks a program written against a commit in .ci/released.
# Usage: apidiff.sh APIDIFF
set -euo pipefail
cd "$(dirname "$0")/.."
apidiff=$(realpath "$1")
module=$(go list -m)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$apidiff" -m -w "$scratch/now.api" "$module"
status=0
while read -r commit; do
  mkdir "$scratch/$commit"
  git archive "$commit" | tar -x -C "$scratch/$commit"
  (cd "$scratch/$commit" && "$apidiff" -m -w "$scratch/then.api" "$module")
  "$apidiff" -m -incompatible "$scratch/then.api" "$scratch/now.api" >"$scratch/changes" 2>"$scratch/log" || { cat "$scratch/log"; exit 1; }
  if [ -s "$scratch/changes" ]; then
    echo "The API is incompatible with that of $commit:"
    cat "$scratch/changes"
    status=1
  fi
done <.ci/released
exit $status
