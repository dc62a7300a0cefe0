#!/bin/sh
# Makes enhancement.png. FFmpeg only spoils the test picture, and sets the two halves side by side.
set -eu
cd "$(dirname "$0")"
vpp=../target/release/mpi_vpp_test
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

$vpp -v q -w 288 -h 176 -n 24 --saturation 0.6 -o "$work/clean.y4m"
ffmpeg -v error -i "$work/clean.y4m" -vf tinterlace=interleave_top,setfield=tff,noise=alls=12:allf=t:all_seed=1 "$work/before.y4m"
$vpp -v q -i "$work/before.y4m" --deinterlace --denoise auto -o "$work/after.y4m"
ffmpeg -v error -y -i "$work/before.y4m" -i "$work/after.y4m" -frames:v 1 -filter_complex \
    "[0]select=eq(n\,8),setpts=0,pad=iw+8:ih:color=white[a];[1]select=eq(n\,16),setpts=0[b];[a][b]hstack" enhancement.png
