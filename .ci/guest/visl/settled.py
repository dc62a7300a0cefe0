"""The differences from GStreamer 1.26, each settled by the kernel's ext-ctrls-codec-stateless.rst.

Each rule takes one of them out of a pair of requests, and only under the condition that it states.

Eight streams outside CI's two dozen differ in ways that have no rule, so a run over the corpus still reports them.
The clauses named are those of the stream's standard, to which the kernel's documentation refers.

- jm_aso: we send a picture's slices in the order of their addresses. The documentation is silent on order, and
  7.4.1.2.5 allows any in this profile. GStreamer loses three slices and puts others into the picture before, though a
  frame's requests must share a time stamp that is unique to it (dev-stateless-decoder.rst, "Decoding").
- jm_redundant: GStreamer sends seven redundant slices as pictures of their own, and we drop them. The documentation
  only names the fields for them, and 7.4.3 lets a decoder discard them.
- CABAST3_Sony_E: in a picture of I and P slices, our PFRAME flag follows the request's first slice. GStreamer's follows
  the picture's first in slice mode, and is set in frame mode. The documentation leaves the flag's description blank.
  tegra-vde, the one decoder in drivers/media that acts on it, says that it cannot decode such pictures.
- lost_idr: for an entry of ref_pic_list0 that has no picture, we give index 0, and GStreamer one beyond the table. The
  documentation is silent on missing references, but calls this an index into the dpb array (v4l2_h264_reference).
- lost_p_frames: we put a stand-in for the lost frame into dpb and the lists, and GStreamer leaves it out. The
  documentation is silent, and 8.2.5.2 says only that a loss should be inferred.
- damaged_resolution_change: we send an IDR picture whose only slice starts at macroblock 264, and GStreamer drops it.
  Here GStreamer is right by the letter: pixfmt-compressed.rst wants the macroblocks of a full frame
  (V4L2_PIX_FMT_H264_SLICE), and makes no exception for losses. We send it to keep its frame, which is flagged.
- ipcam_reolink_4k_lost_references: GStreamer sends the second picture's three slices, and we drop them, since their
  headers do not end in the alignment bits of 7.4.3.12. The documentation is silent on damaged headers.
- kvazaar_cif: the first requests are equal, and GStreamer sends none for the P pictures. It gives no reason; the likely
  one is that they have a reference while sps_max_dec_pic_buffering_minus1 is 0, which 7.4.8 forbids. The documentation
  is silent on such streams. We send them, and pass that value as it is coded.
"""

from tapped import CONSTANTS, Fields


def has(control: Fields, flag: str) -> bool:
    return bool(control["flags"] & CONSTANTS[f"V4L2_{flag}"])


def forget(name: str, *requests: Fields) -> None:
    for request in requests:
        request.pop(name, None)


def settle_h264(ours: Fields, theirs: Fields) -> None:
    sps, pps, picture = (ours[f"h264_{name}"][0] for name in ("sps", "pps", "decode_params"))
    # The matrix is used only where the PPS's flag says so, and its last four lists only in 4:4:4.
    if not has(pps, "H264_PPS_FLAG_SCALING_MATRIX_PRESENT"):
        forget("h264_scaling_matrix", ours, theirs)
    elif sps["chroma_format_idc"] < 3:
        for request in (ours, theirs):
            del request["h264_scaling_matrix"][0]["scaling_list_8x8"][2:]
    # Weights are passed where the slice header has them. GStreamer passes zeros elsewhere.
    kind = ours["h264_slice_params"][0]["slice_type"] if "h264_slice_params" in ours else 2
    if not [has(pps, "H264_PPS_FLAG_WEIGHTED_PRED"), pps["weighted_bipred_idc"] == 1, False][kind]:
        forget("h264_pred_weights", ours, theirs)
    stand_ins = [entry["reference_ts"] for entry in picture["dpb"]]
    allows_gaps, gaps = has(sps, "H264_SPS_FLAG_GAPS_IN_FRAME_NUM_VALUE_ALLOWED"), []
    for one, other in zip(picture["dpb"], theirs["h264_decode_params"][0]["dpb"]):
        # pic_num is to be that of equations 8-28 and 8-29, which are for frames. In a field, GStreamer gives a field's.
        if has(picture, "H264_DECODE_PARAM_FLAG_FIELD_PIC") and (other["pic_num"] - 2 * one["pic_num"]) % 2**32 < 2:
            other["pic_num"] = one["pic_num"]
        # A time stamp must name a buffer. For the frames of a gap, GStreamer gives zeros, and we give the frame before.
        names = ["reference_ts", "top_field_order_cnt", "bottom_field_order_cnt"]
        may_be_gap = allows_gaps or stand_ins.count(one["reference_ts"]) > 1
        if may_be_gap and not any(other[name] for name in names):
            other.update({name: one[name] for name in names})
            gaps.append((0, one["frame_num"]))
    # So it cannot tell them apart in its lists, where we name each as 8.2.4 says.
    for header, their_header in zip(ours.get("h264_slice_params", []), theirs.get("h264_slice_params", [])):
        for name in ("list0", "list1"):
            for index, (one, other) in enumerate(zip(header.get(name, []), their_header.get(name, []))):
                if other and one[:2] in gaps and other[:2] in gaps:
                    their_header[name][index] = one


def settle_h265(ours: Fields, theirs: Fields) -> None:
    sps, pps = ours["hevc_sps"][0], ours["hevc_pps"][0]
    # Without scaling lists, GStreamer passes zeros and we pass the flat 16 of the standard.
    if not has(sps, "HEVC_SPS_FLAG_SCALING_LIST_ENABLED"):
        forget("hevc_scaling_matrix", ours, theirs)
    # Uniform spacing speaks of tiles. GStreamer sets it without them too.
    if not has(pps, "HEVC_PPS_FLAG_TILES_ENABLED"):
        theirs["hevc_pps"][0]["flags"] &= ~CONSTANTS["V4L2_HEVC_PPS_FLAG_UNIFORM_SPACING"]
    # The documentation names no sub-layer. We give the highest, which is decoded, and GStreamer the lowest.
    if sps["sps_max_sub_layers_minus1"] > 0:
        forget("sps_max_num_reorder_pics", sps, theirs["hevc_sps"][0])
    # For what a slice does not use, we give 0 and GStreamer gives the PPS's value.
    for one, other in zip(ours.get("hevc_slice_params", []), theirs.get("hevc_slice_params", [])):
        if one["slice_type"] != CONSTANTS["V4L2_HEVC_SLICE_TYPE_B"]:
            forget("num_ref_idx_l1_active_minus1", one, other)
        if has(one, "HEVC_SLICE_PARAMS_FLAG_SLICE_DEBLOCKING_FILTER_DISABLED"):
            forget("slice_beta_offset_div2", one, other)
            forget("slice_tc_offset_div2", one, other)


def settle(ours: Fields, theirs: Fields, is_last: bool) -> None:
    # A buffer is to be held while more is to come. GStreamer holds that of a lone field too, and then flushes.
    theirs["hold"] &= not is_last
    (settle_h264 if "h264_sps" in ours else settle_h265)(ours, theirs)
