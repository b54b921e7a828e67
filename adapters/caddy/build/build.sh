#!/bin/sh
# Builds Gatehouse's Caddy with nothing but Go, so that an image can do it too.
#   CADDY_PLUGINS=cloudflare,ratelimit,example.com/plugin@v1.2.3 sh build.sh OUTPUT
set -euf

PROVIDERS='acmedns cloudflare desec digitalocean duckdns gandi hetzner ovh porkbun rfc2136 route53'
CADDY=github.com/caddyserver/caddy/v2

fail() {
  printf '%s\n' "$1" >&2
  exit 1
}

# Prints the Go module that a plugin's name stands for, with the version if one was given.
module_of() {
  name=${1%%@*}
  version=${1#"$name"}
  case $name in
    hetzner) name=github.com/caddy-dns/hetzner/v2 ;;
    ratelimit) name=github.com/mholt/caddy-ratelimit ;;
  esac
  case " $PROVIDERS " in *" $name "*) name=github.com/caddy-dns/$name ;; esac
  # It becomes an argument to Go and a line of source.
  printf '%s\n' "$name$version" | grep -Eq '^[a-z0-9][a-z0-9-]*(\.[a-z0-9-]+)+(/[A-Za-z0-9_][A-Za-z0-9._~-]*)*(@[A-Za-z0-9][A-Za-z0-9._+/-]*)?$' ||
    fail "Unknown plugin \"$1\". Give ratelimit, a DNS provider ($PROVIDERS) or a Go module path, with an optional @version."
  printf '%s\n' "$name$version"
}

[ $# -eq 1 ] || fail 'Usage: [CADDY_PLUGINS=name,name] sh build.sh OUTPUT'
case $1 in
  /*) output=$1 ;;
  *) output=$PWD/$1 ;;
esac
[ ! -d "$output" ] || fail "$output is a directory. Name the file to write."

modules=
for plugin in $(printf '%s' "${CADDY_PLUGINS:-}" | tr , ' '); do
  modules="$modules $(module_of "$plugin")"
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

# Asked for with each plugin, or one that wants a newer Caddy would quietly move it.
pinned=$(sed -n "s|.*\($CADDY\) \(v[^ ]*\).*|\1@\2|p" go.mod)
for module in $modules; do
  go get "$module" ${pinned:+"$pinned"} || fail "Could not get the plugin $module. Go's reason is above."
  [ -f plugins.go ] || echo 'package main' >plugins.go
  printf 'import _ "%s"\n' "${module%%@*}" >>plugins.go
done

go build -mod=readonly -trimpath -buildvcs=false -ldflags='-s -w' -o "$draft" . ||
  fail "Could not build Caddy${modules:+ with$modules}. Go's reason is above."
mv -f "$draft" "$output"
