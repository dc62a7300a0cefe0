"""Has our back end and GStreamer's v4l2codecs send the same streams to visl, in both modes, and compares the requests.

With no arguments it takes a dozen streams of each codec from the corpus that MPP_CORPUS names. With VISL_STREAMS set to
a pattern such as '*', it takes those of the corpus whose names match, and passes over any that either side refuses.
With --again it only compares the logs of the last run.
"""

import csv
import fnmatch
import os
import re
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import tapped
from settled import settle

# The name of each, and how many of its pictures are taken.
USUAL = {
    "h264": {
        "jm_paff_cabac_mmco_temporal.264": 42,
        "jm_field_cavlc_temporal_slices.264": 32,
        "jm_paff_wp_explicit.264": 32,
        "FRExt2_Panasonic.avc": 10,
        "MR1_BT_A.h264": 62,
        "MR2_TANDBERG_E.264": 100,
        "MR3_TANDBERG_B.264": 100,
        "HCAFR1_HHI.264": 6,
        "SL1_SVA_B.264": 20,
        "jm_hi10_cabac.264": 10,
        "jm_hi422_8_cabac_field.264": 20,
        "resolution_change.264": 36,
    },
    "h265": {
        "long_term_sps.265": 49,
        "rps_prediction.265": 41,
        "tiles_slices.265": 8,
        "tiles_uneven_no_filter.265": 4,
        "wpp_1_2_3_ctbs_wide.265": 15,
        "weighted_b.265": 13,
        "scaling_pps.265": 8,
        "field_seq.265": 8,
        "header_extensions.265": 8,
        "mix_main_0.265": 15,
        "main10_weighted.265": 13,
        "profile_idc_0_qcif.265": 40,
    },
}
FIRST_SLICE = {
    "h264": b"\0\0\1[\x01\x21\x41\x61\x25\x45\x65][\x80-\xff]",
    "h265": b"\0\0\1[\0-\x2a][\1-\7][\x80-\xff]",
}
MODES = {"slices": "", "frames": "TAP_FRAMES=1"}
# A pattern takes as many pictures of a stream as have this many pixels between them, from 6 to 100.
PIXELS = 4_000_000


@dataclass
class Stream:
    name: str
    codec: str
    parts: list[str]


def sequences(data: bytes) -> list[bytes]:
    """Cuts H.265 before the headers of each picture that comes with another SPS.

    GStreamer 1.26 misses such an SPS or fails at it, so it gets the parts one by one. Our back end gets the whole.
    """
    parts, sps, headers = [b""], None, b""
    for unit in re.split(b"(?=\0\0\1)", data):
        kind = unit[3] >> 1 if len(unit) > 3 else 35
        if kind == 33:
            if sps not in (None, unit.rstrip(b"\0")) and parts[-1]:
                parts.append(b"")
            sps = unit.rstrip(b"\0")
        headers += unit
        if kind not in (32, 33, 34, 35, 39):
            parts[-1], headers = parts[-1] + headers, b""
    return [part.rstrip(b"\0") for part in parts if part]


def prepare(codec: str, row: dict[str, str], pictures: int) -> Stream:
    """Writes the start of a stream of the corpus, without any container, into the present folder."""
    path = Path(os.environ["MPP_CORPUS"], codec, row["file"])
    data = path.read_bytes()
    if path.suffix in (".mp4", ".mkv", ".ts"):
        command = ["ffmpeg", "-v", "quiet", "-i", str(path), "-map", "0:v:0", "-c", "copy", "-f"]
        data = subprocess.run([*command, codec.replace("h265", "hevc"), "-"], capture_output=True).stdout
    starts = [found.start() for found in re.finditer(FIRST_SLICE[codec], data)]
    data = data[: starts[pictures]].rstrip(b"\0") if pictures < len(starts) else data
    Path(path.name).write_bytes(data)
    parts = {f"{index}.{path.name}": part for index, part in enumerate(sequences(data) if codec == "h265" else [data])}
    for name, part in parts.items():
        Path(name).write_bytes(part)
    return Stream(path.name, codec, list(parts))


def choose(pattern: str | None) -> list[Stream]:
    streams = []
    for codec, usual in USUAL.items():
        with Path(os.environ["MPP_CORPUS"], codec, "manifest.tsv").open() as manifest:
            for row in csv.DictReader(manifest, delimiter="\t"):
                name = Path(row["file"]).name
                if pattern is None and name in usual:
                    streams.append(prepare(codec, row, usual[name]))
                elif pattern and fnmatch.fnmatch(name, pattern):
                    pictures = PIXELS // max(1, int(row["width"]) * int(row["height"]))
                    streams.append(prepare(codec, row, min(max(pictures, 6), 100)))
    return streams


def run(streams: list[Stream]) -> None:
    """Leaves NAME.MODE.SIDE with the log, and beside it .out with the program's messages and .bad if it failed."""
    tap = "tap() { timeout 300 env LD_PRELOAD=./tap.so TAP_LOG=$1 ${@:2} &>>$1.out || : >$1.bad; }"
    script = ["modprobe visl", tap]
    for mode, switch in MODES.items():
        for name, codec, parts in ((it.name, it.codec, it.parts) for it in streams):
            for stale in Path().glob(f"{name}.{mode}.*"):
                stale.unlink()
            ours = f"TAP_DEEP=1 mpi_dec_test -i {name} -t {codec} --backend v4l2 -v q"
            script.append(f"tap {name}.{mode}.ours {switch} {ours}")
            for part in parts:
                theirs = f"gst-launch-1.0 -q filesrc location={part} ! {codec}parse ! v4l2sl{codec}dec ! fakesink"
                script.append(f"tap {name}.{mode}.theirs {switch} {theirs}")
    Path("script").write_text("\n".join([*script, "true"]))
    subprocess.run([f"{os.environ['GUEST']}/boot", "bash", "script"], check=True)


def has_failed(stream: Stream, side: str) -> bool:
    return any(Path(f"{stream.name}.{mode}.{side}.bad").exists() for mode in MODES)


def compare(stem: str) -> tuple[int, list[str]]:
    """The number of requests, and the first difference of each kind."""
    ours, theirs = (list(tapped.read(Path(f"{stem}.{side}"))) for side in ("ours", "theirs"))
    found = {} if len(ours) == len(theirs) > 0 else {"": f"we sent {len(ours)} requests, and GStreamer {len(theirs)}"}
    for number, (one, other) in enumerate(zip(ours, theirs)):
        settle(one, other, is_last=number + 1 == len(ours))
        for path, our_value, their_value in tapped.differences(one, other):
            text = f"request {number}: {path} is {our_value!r:.100}, and GStreamer's {their_value!r:.100}"
            found.setdefault(re.sub(r"\[\d+\]", "", path), text)
    return len(ours), list(found.values())


def main() -> None:
    pattern = os.environ.get("VISL_STREAMS")
    streams = choose(pattern)
    assert pattern or len(streams) == sum(map(len, USUAL.values())), "the corpus lacks some of the streams"
    if "--again" not in sys.argv:
        run(streams)
        # GStreamer gives up on a request after a second, which a loaded machine can take. Our failures are not retried.
        for _ in range(0 if pattern else 2):
            if again := [it for it in streams if has_failed(it, "theirs") and not has_failed(it, "ours")]:
                run(again)
    tally: Counter[str] = Counter()
    for stem in (f"{stream.name}.{mode}" for stream in streams for mode in MODES):
        if failed := [side for side in ("ours", "theirs") if Path(f"{stem}.{side}.bad").exists()]:
            print(f"{stem}: {failed[0]} failed:", Path(f"{stem}.{failed[0]}.out").read_text().strip()[-300:])
            tally["passed over" if pattern else "different"] += 1
            continue
        requests, found = compare(stem)
        for line in found:
            print(f"{stem}: {line}")
        tally.update({"different": 1} if found else {"equal": 1, "requests in those": requests})
    print("runs on visl:", dict(tally))
    sys.exit(tally["different"] > 0 or tally["equal"] == 0)


if __name__ == "__main__":
    main()
