#!/bin/sh
# Builds Gatehouse's Caddy with nothing but Go, so that an image can do it too.
#   CADDY_PLUGINS=cloudflare,ratelimit,example.com/plugin@v1.2.3 sh build.sh [--defaults] OUTPUT
# A named plugin that cannot be built fails the build. --defaults adds the rest of plugins.txt, unless one of the names
# is "none". A default that cannot be built is left out, with a warning that is also written to OUTPUT.warning.
set -euf

CADDY=github.com/caddyserver/caddy/v2
CATALOGUE=$(grep -v '^#' "$(dirname "$0")/plugins.txt")
NAMES=$(printf '%s\n' "$CATALOGUE" | cut -d ' ' -f 1 | xargs)

fail() {
  printf '%s\n' "$1" >&2
  exit 1
}

# Prints the Go module that a plugin's name stands for. A version that is given wins over the pinned one.
module_of() {
  name=${1%%@*}
  version=${1#"$name"}
  module=$(printf '%s\n' "$CATALOGUE" | NAME=$name awk '$1 == ENVIRON["NAME"] { print $3 }')
  module=${module:-$name}
  [ -z "$version" ] || module=${module%%@*}$version
  # It becomes an argument to Go and a line of source.
  printf '%s\n' "$module" | grep -Eq '^[a-z0-9][a-z0-9-]*(\.[a-z0-9-]+)+(/[A-Za-z0-9_][A-Za-z0-9._~-]*)*(@[A-Za-z0-9][A-Za-z0-9._+/-]*)?$' ||
    fail "Unknown plugin \"$1\". Give one of $NAMES, or a Go module path, with an optional @version."
  printf '%s\n' "$module"
}

# Caddy is asked for with each plugin, or one that wants a newer Caddy would quietly move it.
add() {
  go get "$1" ${pinned_caddy:+"$pinned_caddy"} && printf 'import _ "%s"\n' "${1%%@*}" >>plugins.go
}

# Listing the export data compiles everything, and saves the time of linking it.
compiles() {
  go list -export -mod=readonly -trimpath -buildvcs=false . >/dev/null
}

# Leaves the module as it was if the plugin cannot be fetched or does not compile with the rest.
try_to_add() {
  cp go.mod go.sum plugins.go .before
  add "$1" && compiles && return
  cp .before/go.mod .before/go.sum .before/plugins.go .
  return 1
}

defaults=
warning_file=
if [ "${1:-}" = --defaults ]; then
  defaults=$NAMES
  shift
fi
[ $# -eq 1 ] || fail 'Usage: [CADDY_PLUGINS=name,name] sh build.sh [--defaults] OUTPUT'
case $1 in
  /*) output=$1 ;;
  *) output=$PWD/$1 ;;
esac
[ ! -d "$output" ] || fail "$output is a directory. Name the file to write."
[ -z "$defaults" ] || warning_file=$output.warning

modules=
for plugin in $(printf '%s' "${CADDY_PLUGINS:-}" | tr , ' '); do
  case $plugin in
    none) defaults= ;;
    *) modules="$modules $(module_of "$plugin")" ;;
  esac
done

# Renamed into place, since the last build may be running and must outlive a failure.
draft=$output.$$
# A copy, so that plugins never change the pinned go.mod.
work=$(mktemp -d)
trap 'rm -rf "$work" "$draft"' EXIT
trap 'exit 1' HUP INT TERM
cp -R "$(dirname "$0")/." "$work"
cd "$work"
export CGO_ENABLED=0 GOWORK=off
mkdir .before
touch go.sum
echo 'package main' >plugins.go
pinned_caddy=$(sed -n "s|.*\($CADDY\) \(v[^ ]*\).*|\1@\2|p" go.mod)
cannot_build="Could not build Caddy${modules:+ with$modules}. Go's reason is above."

for module in $modules; do
  add "$module" || fail "Could not get the plugin $module. Go's reason is above."
done
# Otherwise each default would be blamed for what is wrong already.
[ -z "$defaults" ] || compiles || fail "$cannot_build"

left_out=
for name in $defaults; do
  module=$(module_of "$name")
  grep -qF "\"${module%%@*}\"" plugins.go || try_to_add "$module" || left_out="$left_out $name"
done

go build -mod=readonly -trimpath -buildvcs=false -ldflags='-s -w' -o "$draft" . || fail "$cannot_build"
mv -f "$draft" "$output"

[ -z "$warning_file" ] || : >"$warning_file"
[ -z "$left_out" ] || tee "$warning_file" >&2 <<WARNING
################################################################################
WARNING: this Caddy was built WITHOUT these plugins:$left_out
They could not be fetched or compiled, and whatever needs one will be refused.
To try again and see Go's reason, name them in CADDY_PLUGINS and build again.
################################################################################
WARNING
