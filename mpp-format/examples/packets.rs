//! Lists a file's tracks and packets: `packets FILE [SECONDS]`, where `-` is standard input and SECONDS a time to seek to.

use std::io::{self, Write};

use mpp_format::{ReadOptions, Reader, Source, Time};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let name = arguments.next().ok_or("name a file")?;
    let source = if name == "-" { Source::stream(io::stdin()) } else { Source::open(name)? };
    let mut reader = Reader::new(source, ReadOptions::default())?;
    let mut out = io::BufWriter::new(io::stdout().lock());
    let duration = reader.duration().map_or("an unknown time".into(), |duration| duration.to_string());
    writeln!(out, "{}, which starts at {} and plays for {duration}", reader.content(), reader.start_time())?;
    for (number, track) in reader.tracks().iter().enumerate() {
        writeln!(out, "track {number}: {track:?}")?;
    }
    if let Some(seconds) = arguments.next() {
        reader.seek(reader.start_time() + Time::from(std::time::Duration::try_from_secs_f64(seconds.parse()?)?))?;
    }
    while let Some(packet) = reader.next_packet()? {
        let [pts, dts, duration] = [packet.pts, packet.dts, packet.duration].map(Time::seconds);
        let flags =
            [(packet.key, " key"), (packet.hidden, " hidden")].map(|(is_set, name)| if is_set { name } else { "" });
        writeln!(out, "{} {pts:.6} {dts:.6} {duration:.6} {}{}", packet.track, packet.data.len(), flags.concat())?;
    }
    reader.take_warnings().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
