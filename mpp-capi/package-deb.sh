#!/bin/sh
# Builds a Debian package with the programs, librockchip_mpp, librga, their headers and their pkg-config files.
#
#     mpp-capi/package-deb.sh [FOLDER]
#
# It prints the name of the package, which goes in FOLDER (target). MAINTAINER is the package's contact, and BUILT a
# folder that already holds the libraries and the programs. RGA=no leaves librga out. It needs dpkg-dev.
# DEB_HOST_ARCH=arm64 builds for that architecture, with Debian's cross compiler and Rust's standard library for it.
set -eu
crate=$(cd "$(dirname "$0")" && pwd)
case ${1:-} in -*) sed -n '2,8s/^# \{0,1\}//p' "$0" && exit 2 ;; esac
project=$(dirname "$crate")
target=${CARGO_TARGET_DIR:-$project/target}

architecture=${DEB_HOST_ARCH:-$(dpkg --print-architecture)}
system=$(dpkg-architecture -f -a"$architecture" -qDEB_HOST_GNU_TYPE 2>/dev/null) ||
    { echo "dpkg-dev is missing, or knows no architecture named $architecture" >&2 && exit 2; }
libdir=lib/$(dpkg-architecture -f -a"$architecture" -qDEB_HOST_MULTIARCH 2>/dev/null)
tools=
[ "$architecture" = "$(dpkg --print-architecture)" ] || tools=$system-

if [ -z "${BUILT:-}" ] && [ -z "$tools" ]; then
    cargo build --release --manifest-path "$project/Cargo.toml"
    BUILT=$target/release
elif [ -z "${BUILT:-}" ]; then
    triple=$(echo "$system" | sed 's/-linux/-unknown-linux/; s/^riscv64/&gc/')
    cargo build --release --manifest-path "$project/Cargo.toml" --target "$triple" \
        --config "target.$triple.linker='${tools}gcc'"
    BUILT=$target/$triple/release
fi

name=mpp-rust
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$project/Cargo.toml")
package=$(realpath -m "${1:-$target}/${name}_${version}_$architecture.deb")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/debian/$name
umask 022

DESTDIR=$root LIBDIR=$libdir LIBRARY=$BUILT/librockchip_mpp.so "$crate/install.sh" /usr >/dev/null
install -d "$root/DEBIAN" "$root/usr/bin" "$root/usr/share/doc/$name/docs" "$(dirname "$package")"
install "$BUILT"/mpi_*_test "$root/usr/bin"
set -- "$root"/usr/bin/* "$root/usr/$libdir"/lib*.so.*
"${tools}strip" --strip-unneeded "$@"
install -m 644 "$project/README.md" "$root/usr/share/doc/$name"
install -m 644 "$project"/docs/*.md "$project"/docs/*.png "$project"/docs/*.svg "$root/usr/share/doc/$name/docs"
install -m 644 "$project/LICENSE" "$root/usr/share/doc/$name/copyright"
install -m 644 "$project/mpp-hal/engines/pixels/font/LICENSE" "$root/usr/share/doc/$name/copyright-of-font"

# dpkg-shlibdeps works only in what looks like a source package. The cross compiler's packages name the architecture.
touch "$scratch/debian/control"
depends=$(cd "$scratch" && DEB_HOST_ARCH=$architecture dpkg-shlibdeps -O ${tools:+"-l/usr/$system/lib"} "$@")
depends=$(echo "${depends#shlibs:Depends=}" | sed "s/:$architecture//g; s/-$architecture-cross//g")

# Rockchip's packages stay at 1.5.0 and 2.2.0, and their builders add a date to that. These versions come after all such.
provides="librockchip-mpp1 (= 1.5.99), librockchip-mpp-dev (= 1.5.99), rockchip-mpp-demos (= 1.5.99)"
echo "librockchip_mpp 1 $name (>= $version)" >"$root/DEBIAN/shlibs"
if [ -e "$root/usr/$libdir/librga.so.2" ]; then
    provides="$provides, librga2 (= 2.2.99), librga-dev (= 2.2.99)"
    echo "librga 2 librga2" >>"$root/DEBIAN/shlibs"
fi
rockchips=$(echo "$provides" | sed 's/ ([^)]*)//g')

cat >"$root/DEBIAN/control" <<EOF
Package: $name
Version: $version
Architecture: $architecture
Maintainer: ${MAINTAINER:-MPP in Rust}
Installed-Size: $(du -sk "$root/usr" | cut -f1)
Depends: $depends
Provides: $provides
Conflicts: $rockchips
Replaces: $rockchips
Section: video
Priority: optional
Description: H.264, H.265, JPEG and video filters with Rockchip's interfaces
 Libraries for programs written for Rockchip's MPP and RGA that run on any
 Linux machine, with their headers, and programs that encode, decode and
 enhance video.
EOF
echo "activate-noawait ldconfig" >"$root/DEBIAN/triggers"
dpkg-deb --root-owner-group --build "$root" "$package" >/dev/null
echo "$package"
