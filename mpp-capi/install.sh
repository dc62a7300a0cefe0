#!/bin/sh
# Builds librockchip_mpp and librga, and installs them with their headers and their pkg-config files.
#
#     mpp-capi/install.sh [PREFIX]
#
# PREFIX is /usr/local unless given. LIBDIR is the libraries' folder under it (lib), DESTDIR a root to stage a package
# in, and LIBRARY a librockchip_mpp.so that is already built, with librga.so beside it. RGA=no leaves librga out.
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

# install_library FILE NAME SONAME_NUMBER HEADERS PKG_CONFIG_NAME VERSION INTERFACE
install_library() {
    headers=$(basename "$4")
    install -d "$root/$libdir/pkgconfig" "$root/include/$headers"
    install -m 755 "$1" "$root/$libdir/lib$2.so.$3"
    ln -sf "lib$2.so.$3" "$root/$libdir/lib$2.so"
    install -m 644 "$4"/* "$root/include/$headers"
    cat >"$root/$libdir/pkgconfig/$5.pc" <<EOF
prefix=$prefix
libdir=\${prefix}/$libdir
includedir=\${prefix}/include

Name: $5
Description: MPP in Rust, with the interface of Rockchip's $7
Version: $6
Libs: -L\${libdir} -l$2
Cflags: -I\${includedir} -I\${includedir}/$headers
EOF
    echo "installed lib$2 in $root"
}

install_library "$LIBRARY" rockchip_mpp 1 "$crate/include/rockchip" rockchip_mpp 1.3.9 "Media Process Platform"
if [ "${RGA:-}" != no ]; then
    rga=$(dirname "$LIBRARY")/librga.so
    if [ -e "$rga" ]; then
        install_library "$rga" rga 2 "$crate/rga/include/rga" librga 2.2.0 "2D library"
    else
        echo "librga is left out, since there is no $rga" >&2
    fi
fi

# Only the system's own folders are in the loader's cache.
case $root in /usr | /usr/local) ldconfig || echo "run ldconfig as root" >&2 ;; esac
