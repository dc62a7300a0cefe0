"""Plays a file with GStreamer, then seeks in it. Prints its duration and the MD5 of each frame.

    gstreamer_seek.py FILE SECONDS
"""

import hashlib
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)
player = Gst.ElementFactory.make("playbin")
frames = Gst.parse_launch("appsink sync=false caps=video/x-raw,format=I420")
sound = Gst.parse_launch("appsink sync=false")
player.set_property("uri", Gst.filename_to_uri(sys.argv[1]))
player.set_property("video-sink", frames)
player.set_property("audio-sink", sound)


def pull(sink):
    while sample := sink.emit("try-pull-sample", 30 * Gst.SECOND):
        buffer = sample.get_buffer()
        yield buffer.extract_dup(0, buffer.get_size())


def play(title):
    print(title, *(hashlib.md5(frame).hexdigest() for frame in pull(frames)))


player.set_state(Gst.State.PLAYING)
play("played")
print("duration", player.query_duration(Gst.Format.TIME)[1] / Gst.SECOND)
print("heard", sum(map(len, pull(sound))))
player.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE, int(float(sys.argv[2]) * Gst.SECOND))
player.get_state(30 * Gst.SECOND)
play("sought")
player.set_state(Gst.State.NULL)
