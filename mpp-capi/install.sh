#!/bin/sh
# Builds librockchip_mpp and installs it with its headers and its pkg-config file.
#
#     mpp-capi/install.sh [PREFIX]
#
# PREFIX is /usr/local unless given. LIBDIR is the library's folder under it (lib), DESTDIR a root to stage a package
# in, and LIBRARY a librockchip_mpp.so that is already built.
set -eu
crate=$(cd "$(dirname "$0")" && pwd)
case ${1:-} in -*) sed -n '2,7s/^# \{0,1\}//p' "$0" && exit 2 ;; esac
prefix=$(realpath -ms "${1:-/usr/local}")
libdir=${LIBDIR:-lib}
root=${DESTDIR:-}$prefix

if [ -z "${LIBRARY:-}" ]; then
    cargo build --release --manifest-path "$crate/../Cargo.toml"
    LIBRARY=${CARGO_TARGET_DIR:-$crate/../target}/release/librockchip_mpp.so
fi

install -d "$root/$libdir/pkgconfig" "$root/include/rockchip"
install -m 755 "$LIBRARY" "$root/$libdir/librockchip_mpp.so.1"
ln -sf librockchip_mpp.so.1 "$root/$libdir/librockchip_mpp.so"
install -m 644 "$crate"/include/rockchip/*.h "$root/include/rockchip"
cat >"$root/$libdir/pkgconfig/rockchip_mpp.pc" <<EOF
prefix=$prefix
libdir=\${prefix}/$libdir
includedir=\${prefix}/include

Name: rockchip_mpp
Description: MPP in Rust, with the interface of Rockchip's Media Process Platform
Version: 1.3.9
Libs: -L\${libdir} -lrockchip_mpp
Cflags: -I\${includedir} -I\${includedir}/rockchip
EOF

# Only the system's own folders are in the loader's cache.
case $root in /usr | /usr/local) ldconfig || echo "run ldconfig as root" >&2 ;; esac
echo "installed librockchip_mpp in $root"
