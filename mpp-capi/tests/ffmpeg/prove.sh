#!/usr/bin/env bash
# Builds FFmpeg 5.1 and 8.1 from Debian's sources against the installed library, and checks their rkmpp codecs.
#
#     prove.sh [FOLDER]
#
# FOLDER (target/ffmpeg) keeps the builds for the next run. The machine's own ffmpeg makes the streams and is the judge.
#
# Both versions must decode every frame as FFmpeg's own decoder does: from MP4 and Annex B, with B frames, 16 references, a
# change of size, a seek, and MPP_EXACT=1. 8.1 must encode every frame, to H.264 and to H.265, within 5% of the bit rate.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(realpath -m "${1:-$here/../../../target/ffmpeg}")
DESTDIR='' LIBDIR=lib "$here/../../install.sh" "$work/prefix"
export LD_LIBRARY_PATH=$work/prefix/lib
mkdir -p "$work/streams"
cd "$work/streams"

judge() { ffmpeg -nostdin -v error -y "$@"; }
subject() { timeout 120 "$work/$series/source/ffmpeg" -nostdin -v error -y "$@"; }
fail() { echo "FFmpeg $series: $*" >&2 && exit 1; }

# make_stream FILE SIZE FRAMES X264-PARAMETERS
make_stream() {
  judge -f lavfi -i "testsrc2=size=$2:rate=25" -frames:v "$3" -c:v libx264 -preset veryfast -x264-params "$4" "$1"
}
make_stream b_frames.mp4 640x360 100 keyint=25:bframes=3:b-adapt=0:ref=3
judge -i b_frames.mp4 -c copy b_frames.h264
make_stream references.h264 320x240 60 ref=16:bframes=3:b-pyramid=normal
make_stream large.h264 1920x1080 12 bframes=2
cat references.h264 b_frames.h264 references.h264 >size_change.h264

# make_h265 FILE SIZE FRAMES X265-PARAMETERS
make_h265() {
  judge -f lavfi -i "testsrc2=size=$2:rate=25" -frames:v "$3" -c:v libx265 -preset veryfast \
    -x265-params "log-level=error:$4" "$1"
}
make_h265 open_gop.mp4 640x360 100 keyint=25:bframes=3:b-adapt=0:ref=3
judge -i open_gop.mp4 -c copy open_gop.hevc
make_h265 camera.hevc 1920x1080 12 bframes=0
make_h265 references.hevc 322x242 60 ref=6:bframes=7
cat references.hevc open_gop.hevc references.hevc >size_change.hevc

checksums() { awk '!/^#/ { print $(NF - 1), $NF }'; }

# check_decoding FRAMES INPUT-OPTIONS..., with the $decoder
check_decoding() {
  local frames=$1 output=(-fps_mode passthrough -noautoscale -f framemd5 -)
  shift
  judge "$@" -pix_fmt nv12 "${output[@]}" | checksums >expected.txt
  subject -c:v "$decoder" "$@" -vf hwdownload,format=nv12 "${output[@]}" | checksums >found.txt
  [ "$(wc -l <found.txt)" = "$frames" ] || fail "$* gave $(wc -l <found.txt) frames of $frames"
  cmp expected.txt found.txt || fail "$* differs from FFmpeg's own decoder"
  echo "FFmpeg $series decodes $*: $frames frames, all equal"
}

# It follows the check of the same file, whose frames it expects.
check_seeking() {
  local source=$work/$series/source
  cc -I"$source" "$here/seek.c" -o seek "$source"/libav{format/libavformat,codec/libavcodec,util/libavutil}.a \
    -L"$work/prefix/lib" -lrockchip_mpp -ldrm -lm -pthread
  timeout 120 ./seek b_frames.mp4 >found.txt
  cat <(head -n 40 expected.txt) <(tail -n +26 expected.txt) | cmp - found.txt || fail "frames differ after a seek"
  echo "FFmpeg $series seeks while it decodes: $(wc -l <found.txt) frames, all equal"
}

# check_encoding FORMAT MODE BITS-A-SECOND CODING FILE
check_encoding() {
  local count=200 raw=(-f rawvideo -pix_fmt "$1" -s 640x360 -r 25) frames rate psnr
  judge -f lavfi -i testsrc2=size=640x360:rate=25 -frames:v $count "${raw[@]}" raw.yuv
  subject "${raw[@]}" -i raw.yuv -c:v "$4_rkmpp" -rc "$2" -b:v "$3" -g 50 "$5"
  frames=$(judge -xerror -i "$5" -fps_mode passthrough -f framemd5 - | checksums | wc -l)
  rate=$(($(judge -i "$5" -c copy -f "$4" - | wc -c) * 8 * 25 / count))
  psnr=$(judge -v info -i "$5" "${raw[@]}" -i raw.yuv -lavfi psnr -f null - 2>&1 | grep -oP 'average:\K\d+')
  rm raw.yuv
  ((frames == count)) || fail "encoding gave $frames frames of $count"
  ((100 * rate > 95 * $3 && 100 * rate < 105 * $3)) || fail "encoding gave $rate bit/s for $3"
  ((psnr >= 35)) || fail "encoding gave $psnr dB"
  echo "FFmpeg $series encodes $1 to $4 in $2: $frames frames, $rate bit/s for $3, $psnr dB"
}

for release in bookworm:5.1 sid:8.1; do
  series=${release#*:} status=0
  "$here/build.sh" "${release%:*}" "$series" "$work/prefix" "$work/$series" || status=$?
  if [ "$status" = 3 ] && [ "$series" = 8.1 ]; then
    echo "The source of FFmpeg 8.1 cannot be had, so only 5.1 was checked, which has no encoder."
    break
  fi
  [ "$status" = 0 ] || fail "it could not be built"
  decoder=h264_rkmpp
  check_decoding 100 -i b_frames.mp4
  check_seeking
  check_decoding 100 -i b_frames.h264
  check_decoding 60 -i references.h264
  check_decoding 12 -i large.h264
  check_decoding 220 -i size_change.h264
  check_decoding 70 -ss 1.2 -i b_frames.mp4
  MPP_EXACT=1 check_decoding 100 -i b_frames.mp4
  decoder=hevc_rkmpp
  check_decoding 100 -i open_gop.mp4
  check_decoding 100 -i open_gop.hevc
  check_decoding 12 -i camera.hevc
  check_decoding 220 -i size_change.hevc
  check_decoding 70 -ss 1.2 -i open_gop.mp4
  MPP_EXACT=1 check_decoding 100 -i open_gop.mp4
  if [ "$series" = 8.1 ]; then
    check_encoding nv12 cbr 1000000 h264 encoded.mp4
    check_encoding yuv420p vbr 600000 h264 encoded.mp4
    check_encoding nv12 cbr 1000000 hevc encoded.mp4
    check_encoding yuv420p vbr 600000 hevc encoded.hevc
  fi
done
