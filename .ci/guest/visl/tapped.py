"""Reads the log of tap.c as requests whose every field has a name, and which leave nothing to a program's choice."""

import ctypes
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

BINDINGS = Path(__file__).parents[3] / "mpp-osal/src/v4l2/sys/generated.rs"
SOURCE = BINDINGS.read_text()
CONSTANTS = {name: int(value, 16) for name, value in re.findall(r"(\w+) = (0x\w+);", SOURCE)}
CONTROLS = {value: name[19:].lower() for name, value in CONSTANTS.items() if name.startswith("V4L2_CID_STATELESS_")}

# A request is a dictionary of its controls, each a list of elements, and of "payload", "hold" and "picture".
Fields = dict[str, Any]


def c_type(name: str) -> Any:
    if array := re.fullmatch(r"\[(.*); (\d+)\]", name):
        return c_type(array[1]) * int(array[2])
    if integer := re.fullmatch(r"([ui])(\d+)", name):
        return getattr(ctypes, f"c_{'u' * (integer[1] == 'u')}int{integer[2]}")
    body = SOURCE.split(f"pub struct {name} {{")[1].split("}")[0]
    members = [(field, c_type(kind)) for field, kind in re.findall(r"pub (\w+): (.*),", body)]
    return type(name, (ctypes.Structure,), {"_fields_": members})


TYPES = {
    name: c_type("u32" if name.endswith("offsets") else f"v4l2_ctrl_{name}")
    for name in CONTROLS.values()
    if not name.endswith(("mode", "start_code"))
}


def plain(value: Any) -> Any:
    if isinstance(value, ctypes.Structure):
        return {field[0]: plain(getattr(value, field[0])) for field in value._fields_}
    if isinstance(value, ctypes.Array):
        return [plain(element) for element in value]
    return value


def name_h264_references(request: Fields, pictures: dict[int, int]) -> None:
    """Puts the table in order, and its entries into the lists that index it."""

    def key(entry: Fields) -> tuple[int, int]:
        return entry["flags"] & CONSTANTS["V4L2_H264_DPB_ENTRY_FLAG_LONG_TERM"], entry["frame_num"]

    parameters = request["h264_decode_params"][0]
    table = [entry | {"reference_ts": pictures.get(entry["reference_ts"])} for entry in parameters["dpb"]]
    parameters["dpb"] = sorted((it for it in table if it["flags"]), key=key)
    for header in request.get("h264_slice_params", []):
        for side in range([1, 2, 0][header["slice_type"]]):
            entries = header[f"ref_pic_list{side}"][: header[f"num_ref_idx_l{side}_active_minus1"] + 1]
            header[f"list{side}"] = [
                (*key(table[it["index"]]), it["fields"]) if it["index"] < 16 else None for it in entries
            ]
        del header["ref_pic_list0"], header["ref_pic_list1"]


def name_h265_references(request: Fields, pictures: dict[int, int]) -> None:
    """The same, with order counts in the lists."""
    parameters = request["hevc_decode_params"][0]
    table = [entry | {"timestamp": pictures.get(entry["timestamp"])} for entry in parameters["dpb"]]
    active = table[: parameters["num_active_dpb_entries"]]
    parameters["dpb"] = sorted(active, key=lambda it: int(it["pic_order_cnt_val"]))

    def counts(indices: list[int]) -> list[int | None]:
        return [table[index]["pic_order_cnt_val"] if index < 16 else None for index in indices]

    for name in ["poc_st_curr_before", "poc_st_curr_after", "poc_lt_curr"]:
        parameters[name] = counts(parameters[name][: parameters[f"num_{name}"]])
    for header in request.get("hevc_slice_params", []):
        for side in range(2):
            length = header[f"num_ref_idx_l{side}_active_minus1"] + 1 if side < 2 - header["slice_type"] else 0
            header[f"ref_idx_l{side}"] = counts(header[f"ref_idx_l{side}"][:length])


def read(log: Path) -> Iterator[Fields]:
    """Each request with the controls that are in force for it, since a control keeps its value until it is set again.

    Pictures are numbered in decoding order, in place of their time stamps.
    """
    in_force: dict[str, bytes] = {}
    pending: dict[str, dict[str, bytes]] = {"-1": in_force}
    buffers: dict[str, list[str]] = {}
    pictures: dict[int, int] = {}
    count = 0
    for line in log.read_text().splitlines() if log.exists() else []:
        kind, number, *rest = line.split()
        if kind == "C":
            pending.setdefault(number, {})[CONTROLS[int(rest[0])]] = bytes.fromhex(rest[1])
        elif kind == "B":
            buffers[number] = rest
        else:
            in_force.update(pending.pop(number, {}))
            hold, time, payload = buffers.pop(number)
            if pictures.get(int(time)) != count - 1:
                pictures[int(time)], count = count, count + 1
            request: Fields = {"payload": bytes.fromhex(payload), "hold": hold == "1", "picture": count - 1}
            for name, data in in_force.items():
                request[name] = plain((TYPES[name] * (len(data) // ctypes.sizeof(TYPES[name]))).from_buffer_copy(data))
            (name_h264_references if "h264_sps" in request else name_h265_references)(request, pictures)
            yield request


def differences(ours: Any, theirs: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    if ours == theirs:
        return
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from differences(ours.get(name), theirs.get(name), f"{path}.{name}".lstrip("."))
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for index, (one, other) in enumerate(zip(ours, theirs)):
            yield from differences(one, other, f"{path}[{index}]")
    else:
        yield path, ours, theirs
