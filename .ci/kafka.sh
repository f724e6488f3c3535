#!/usr/bin/env bash
# Tests xvizd against a real Apache Kafka broker, which the test starts and stops.
# Needs Java 17 or later, Maven and kcat. Arguments go to go test.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in java mvn kcat; do
  command -v "$tool" >/dev/null || {
    echo "$0: $tool is missing (on Debian: apt-get install default-jre-headless maven kcat)" >&2
    exit 1
  }
done

pom=.ci/kafka.pom.xml
jars=$PWD/.tools/kafka
# The copy of the pom is made last, so it marks a fetch that finished.
if ! cmp -s "$pom" "$jars/pom.xml"; then
  rm -rf "$jars"
  mvn --batch-mode --quiet --file "$pom" \
    org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
    -DincludeScope=runtime -DoutputDirectory="$jars"
  cp "$pom" "$jars/pom.xml"
fi

KAFKA_JARS=$jars go test -tags kafka -count 1 -timeout 20m -run RealBroker "$@" ./server/internal/inputs/kafka/
