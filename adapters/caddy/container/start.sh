#!/bin/sh
# Starts Caddy with its last config, so that the sites come back without the bot.
bootstrap=$(dirname "$0")/bootstrap.json
FAILED_STARTUP=1

# Docker folds away the output of a build that succeeds, so a plugin that was left out is named at each start.
cat "$(dirname "$0")/caddy.warning" >&2

caddy run --resume --config "$bootstrap" &
pid=$!
trap 'kill -TERM "$pid"; wait "$pid"; exit "$?"' INT TERM
wait "$pid"
status=$?
[ "$status" -eq "$FAILED_STARTUP" ] || exit "$status"

# A plugin has gone or a port is taken. Restarting would fail for ever, out of the bot's reach.
echo 'The last config no longer loads. Starting empty, for Gatehouse to configure.' >&2
exec caddy run --config "$bootstrap"
