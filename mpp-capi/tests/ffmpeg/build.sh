#!/usr/bin/env bash
# Builds a small, unmodified FFmpeg from a Debian source package, against the library installed in PREFIX.
#
#     build.sh SUITE SERIES PREFIX FOLDER      as in: build.sh sid 8.1 /usr/local /tmp/ffmpeg-8.1
#
# A FOLDER that holds an earlier build is reused. The source comes from this machine's Debian mirror, or DEBIAN_MIRROR.
# The exit status is 3 if it cannot be had.
set -euo pipefail
suite=$1 series=$2 prefix=$3 folder=$4
mkdir -p "$folder"
cd "$folder"

# apt gets lists of its own here, so the machine's are left alone.
fetch() {
  mkdir -p apt/lists/partial
  # shellcheck disable=SC2016
  local mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
  echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >apt/sources.list
  local options=(-qq -o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$PWD/apt/lists" -o "Dir::Cache=$PWD/apt" -o "APT::Sandbox::User=$(id -un)")
  apt-get "${options[@]}" update || return
  for version in $(apt-cache "${options[@]}" showsrc ffmpeg | awk '/^Version: /{ print $2 }' | grep -F ":$series."); do
    apt-get "${options[@]}" source --download-only "ffmpeg=$version" && return
  done
  return 1
}

if ! grep -qsx 'CONFIG_HEVC_MUXER=yes' source/ffbuild/config.mak; then
  fetch || exit 3
  mkdir -p source
  tar -xf ffmpeg_*.orig.tar.xz -C source --strip-components=1
  (cd source && PKG_CONFIG_PATH=$prefix/lib/pkgconfig ./configure --enable-version3 --enable-libdrm --enable-rkmpp \
    --disable-{everything,autodetect,doc,network,asm,debug,avdevice,swscale,swresample,ffprobe} --optflags=-Og \
    --enable-decoder=h264_rkmpp,h264,hevc_rkmpp,hevc,rawvideo --enable-encoder=h264_rkmpp,hevc_rkmpp,rawvideo \
    --enable-parser=h264,hevc --enable-demuxer=h264,hevc,mov,rawvideo --enable-muxer=rawvideo,framemd5,h264,hevc,mp4 \
    --enable-protocol=file,pipe --enable-filter=hwdownload,format) >configure.log 2>&1 || { cat configure.log; exit 1; }
fi
LD_LIBRARY_PATH=$prefix/lib make -C source -j"${JOBS:-$(nproc)}" ffmpeg >make.log 2>&1 || { tail -30 make.log; exit 1; }
