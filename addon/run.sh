#!/bin/sh
# The container's entry. exec lets the Supervisor's SIGTERM reach Meterhouse itself.
set -eu
app=$(dirname "$(dirname "$0")")
exec node "$app/dist/cli.js" --data "${METERHOUSE_DATA:-/data}" "$@"
