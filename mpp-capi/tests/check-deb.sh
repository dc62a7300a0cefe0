#!/usr/bin/env bash
# Builds the Debian package, installs it on this machine, uses it, and removes it again. It needs root.
# Programs must build against it and run, and it must satisfy a package that depends on a version of Rockchip's.
set -euo pipefail
crate=$(cd "$(dirname "$0")/.." && pwd)
if dpkg -s mpp-rust &>/dev/null || pkg-config --exists rockchip_mpp || pkg-config --exists librga; then
  echo "this machine has a librockchip_mpp or a librga already, which the check would replace" >&2
  exit 1
fi
scratch=$(mktemp -d)
trap 'dpkg --purge mpp-rust-client mpp-rust &>/dev/null; rm -rf "$scratch"' EXIT
package=$("$crate/package-deb.sh" "$scratch")
cd "$scratch"
dpkg --install "$package" >/dev/null

read -ra flags < <(pkg-config --cflags --libs 'rockchip_mpp = 1.3.9')
cc -Wall -Werror "$crate/examples/decode.c" -o decode "${flags[@]}"
/usr/bin/mpi_enc_test -w 320 -h 240 -n 10 -v q -o test.h264
/usr/bin/mpi_dec_test -i test.h264 -v q
[ "$(./decode test.h264)" = "10 pictures" ]

read -ra flags < <(pkg-config --cflags --libs 'librga = 2.2.0')
echo 'int main(void) { return c_RkRgaInit(); }' | cc -Wall -Werror -include rga/RgaApi.h -xc - -o blit "${flags[@]}"
./blit

# A package that was built against Rockchip's must install beside ours.
install -d -m 755 client/DEBIAN
cat >client/DEBIAN/control <<EOF
Package: mpp-rust-client
Version: 1
Architecture: all
Maintainer: MPP in Rust
Depends: librockchip-mpp1 (>= 1.5.0+git20260529), librga2 (>= 2.2.0-1)
Description: Stands in for a program that needs both libraries
EOF
dpkg-deb --build client client.deb >/dev/null
dpkg --install client.deb >/dev/null
echo "$(basename "$package") installs and works"
