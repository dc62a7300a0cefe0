#!/bin/sh
# Builds a Debian package with the programs, librockchip_mpp, its headers and its pkg-config file.
#
#     mpp-capi/package-deb.sh [FOLDER]
#
# It prints the name of the package, which goes in FOLDER (target). MAINTAINER is the package's contact, and BUILT a
# folder that already holds the library and the programs. It needs dpkg-dev.
set -eu
crate=$(cd "$(dirname "$0")" && pwd)
case ${1:-} in -*) sed -n '2,7s/^# \{0,1\}//p' "$0" && exit 2 ;; esac
project=$(dirname "$crate")
target=${CARGO_TARGET_DIR:-$project/target}
if [ -z "${BUILT:-}" ]; then
    cargo build --release --manifest-path "$project/Cargo.toml"
    BUILT=$target/release
fi

name=mpp-rust
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$project/Cargo.toml")
architecture=$(dpkg --print-architecture)
libdir=lib/$(dpkg-architecture -qDEB_HOST_MULTIARCH)
package=$(realpath -m "${1:-$target}/${name}_${version}_$architecture.deb")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/debian/$name
umask 022

DESTDIR=$root LIBDIR=$libdir LIBRARY=$BUILT/librockchip_mpp.so "$crate/install.sh" /usr >/dev/null
install -d "$root/DEBIAN" "$root/usr/bin" "$root/usr/share/doc/$name/docs" "$(dirname "$package")"
install -s "$BUILT"/mpi_*_test "$root/usr/bin"
strip --strip-unneeded "$root/usr/$libdir/librockchip_mpp.so.1"
install -m 644 "$project/README.md" "$root/usr/share/doc/$name"
install -m 644 "$project"/docs/*.md "$project"/docs/*.png "$project"/docs/*.svg "$root/usr/share/doc/$name/docs"
install -m 644 "$project/LICENSE" "$root/usr/share/doc/$name/copyright"

# dpkg-shlibdeps works only in what looks like a source package.
touch "$scratch/debian/control"
depends=$(cd "$scratch" && dpkg-shlibdeps -O "$root"/usr/bin/* "$root/usr/$libdir/librockchip_mpp.so.1")
rockchips="librockchip-mpp1, librockchip-mpp-dev, rockchip-mpp-demos"
cat >"$root/DEBIAN/control" <<EOF
Package: $name
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-MPP in Rust}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Provides: $rockchips
Conflicts: $rockchips
Replaces: $rockchips
Section: video
Priority: optional
Description: H.264, JPEG and video filters with the interface of Rockchip's MPP
 A librockchip_mpp that runs on any Linux machine, with its headers, and
 programs that encode, decode and enhance video.
EOF
echo "librockchip_mpp 1 $name (>= $version)" >"$root/DEBIAN/shlibs"
echo "activate-noawait ldconfig" >"$root/DEBIAN/triggers"
dpkg-deb --root-owner-group --build "$root" "$package" >/dev/null
echo "$package"
