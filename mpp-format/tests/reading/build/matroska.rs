use super::clip::Clip;

pub const CLUSTER: [u8; 4] = [0x1F, 0x43, 0xB6, 0x75];
pub const UNKNOWN_SIZE: [u8; 4] = [0x1F, 0xFF, 0xFF, 0xFF];

/// Its size always takes four bytes.
pub fn element(id: u32, parts: &[&[u8]]) -> Vec<u8> {
    let payload = parts.concat();
    [&id.to_be_bytes()[id.leading_zeros() as usize / 8..], &(1 << 28 | payload.len() as u32).to_be_bytes(), &payload]
        .concat()
}

pub fn number(id: u32, value: u32) -> Vec<u8> {
    element(id, &[&value.to_be_bytes()])
}

pub fn float(id: u32, value: f32) -> Vec<u8> {
    element(id, &[&value.to_be_bytes()])
}

pub fn entry(track: u32, codec: &str, private: &[u8], more: &[u8]) -> Vec<u8> {
    element(0xAE, &[&number(0xD7, track), &element(0x86, &[codec.as_bytes()]), &element(0x63A2, &[private]), more])
}

pub fn video(clip: &Clip, more: &[u8]) -> Vec<u8> {
    entry(1, "V_MPEG4/ISO/AVC", &clip.record(), more)
}

pub fn tracks(entries: &[&[u8]]) -> Vec<u8> {
    element(0x1654_AE6B, entries)
}

pub fn block(track: u8, time: u64, flags: u8, data: &[u8]) -> Vec<u8> {
    element(0xA3, &[&[0x80 | track], &(time as u16).to_be_bytes(), &[flags], data])
}

pub fn cluster(time: u64, blocks: &[u8]) -> Vec<u8> {
    element(u32::from_be_bytes(CLUSTER), &[&number(0xE7, time as u32), blocks])
}

/// One for each GOP. `make` is given each picture's time in its cluster, whether it is a key frame, and its sample.
pub fn clusters_of(clip: &Clip, make: impl Fn(u64, bool, &[u8]) -> Vec<u8>) -> Vec<Vec<u8>> {
    let gops = clip.pictures.chunk_by(|_, next| !next.key).map(|gop| {
        let sample = super::clip::with_lengths;
        let blocks =
            gop.iter().map(|picture| make(40 * (picture.shown - gop[0].shown), picture.key, &sample(&picture.slices)));
        cluster(40 * gop[0].shown, &blocks.collect::<Vec<_>>().concat())
    });
    gops.collect()
}

pub fn clusters(clip: &Clip) -> Vec<Vec<u8>> {
    clusters_of(clip, |time, key, sample| block(1, time, u8::from(key) << 7, sample))
}

/// Its segment has no size. Its title is not UTF-8, and it was made a second into 2001.
pub fn file(parts: &[&[u8]]) -> Vec<u8> {
    let date = element(0x4461, &[&1_000_000_000_u64.to_be_bytes()]);
    let info = element(0x1549_A966, &[&element(0x7BA9, &[b"caf\xE9"]), &float(0x4489, 1200.0), &date]);
    let header = element(0x1A45_DFA3, &[&element(0x4282, &[b"matroska"])]);
    [&header[..], &[0x18, 0x53, 0x80, 0x67], &UNKNOWN_SIZE, &info, &parts.concat()].concat()
}

pub fn plain(clip: &Clip) -> Vec<u8> {
    file(&[&tracks(&[&video(clip, &[])]), &clusters(clip).concat()])
}
