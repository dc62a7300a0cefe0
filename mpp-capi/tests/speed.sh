#!/usr/bin/env bash
# Times examples/decode.c beside its Rust twin and mpi_dec_test on an Annex B file, in turns, and prints the medians.
#
#     speed.sh FILE [THREADS] [TURNS]
#
# BUILT is a folder that already holds the library, the programs and the examples.
set -euo pipefail
crate=$(cd "$(dirname "$0")/.." && pwd)
file=${1:?give an H.264 file} threads=${2:-$(nproc)} turns=${3:-21}
if [ -z "${BUILT:-}" ]; then
  cargo build --release --lib --bins --example decode --manifest-path "$crate/../Cargo.toml"
  BUILT=${CARGO_TARGET_DIR:-$crate/../target}/release
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
DESTDIR='' LIBDIR=lib LIBRARY=$BUILT/librockchip_mpp.so "$crate/install.sh" "$scratch" >/dev/null
cc -O2 "$crate/examples/decode.c" -o "$scratch/decode" -I"$scratch/include" -L"$scratch/lib" -lrockchip_mpp

microseconds() {
  local start=${EPOCHREALTIME/[.,]/}
  "$@" &>"$scratch/log" || { cat "$scratch/log" >&2 && return 1; }
  echo $((${EPOCHREALTIME/[.,]/} - start))
}
export MPP_THREADS=$threads
for ((turn = 0; turn < turns; turn++)); do
  twin=$(microseconds "$BUILT/examples/decode" "$file")
  c=$(LD_LIBRARY_PATH=$scratch/lib microseconds "$scratch/decode" "$file")
  program=$(microseconds "$BUILT/mpi_dec_test" -i "$file" -v q --threads "$threads")
  echo "$((c / 1000)) $((1000 * c / twin)) $((1000 * c / program))" >>"$scratch/times"
done
median() { cut -d' ' -f"$1" "$scratch/times" | sort -n | sed -n "$((turns / 2 + 1))p"; }
share() { median "$1" | sed 's/.$/.&%/'; }
echo "C takes $(median 1) ms: $(share 2) of its Rust twin's time, and $(share 3) of mpi_dec_test's"
