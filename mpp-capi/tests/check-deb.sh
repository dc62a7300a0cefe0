#!/usr/bin/env bash
# Builds the Debian package, installs it on this machine, uses it, and removes it again. It needs root.
set -euo pipefail
crate=$(cd "$(dirname "$0")/.." && pwd)
if dpkg -s mpp-rust &>/dev/null || pkg-config --exists rockchip_mpp; then
  echo "this machine has a librockchip_mpp already, which the check would replace" >&2
  exit 1
fi
scratch=$(mktemp -d)
trap 'dpkg --purge mpp-rust >/dev/null; rm -rf "$scratch"' EXIT
package=$("$crate/package-deb.sh" "$scratch")
cd "$scratch"
dpkg --install "$package" >/dev/null

read -ra flags < <(pkg-config --cflags --libs 'rockchip_mpp = 1.3.9')
cc -Wall -Werror "$crate/examples/decode.c" -o decode "${flags[@]}"
/usr/bin/mpi_enc_test -w 320 -h 240 -n 10 -v q -o test.h264
/usr/bin/mpi_dec_test -i test.h264 -v q
[ "$(./decode test.h264)" = "10 pictures" ]
echo "$(basename "$package") installs and works"
