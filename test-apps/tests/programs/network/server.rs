//! An RTSP server with cameras on it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use mpp_core::Frame;
use mpp_format::{FrameReader, Source};

use crate::support::{ENCODER, Folder};

pub const PASSWORD: &str = "s3cr@t#word";
/// Only a fault makes a test wait this long.
pub const PATIENCE: Duration = Duration::from_secs(180);
/// Each server has its own host, and the kernel hands out no port this low. A probe for a free port would stay open in
/// a child that another test is just starting.
const PORT: u16 = 20_554;
/// A camera repeats so many frames, at ten a second, with a key frame every five.
pub const CLIP_FRAMES: usize = 65;

/// FFmpeg's options for a camera's video, and for its sound.
#[derive(Clone, Copy)]
pub struct Camera {
    pub name: &'static str,
    pub video: &'static str,
    pub sound: &'static str,
}

pub const H264: Camera = Camera { name: "h264", video: "-c:v libx264 -g 5 -bf 0", sound: "aac" };
pub const REORDERED: Camera =
    Camera { name: "reordered", video: "-c:v libx264 -g 5 -bf 3 -b_strategy 0 -sc_threshold 0", sound: "pcm_mulaw" };
/// Our encoder makes this of FFmpeg's pictures.
pub const H265: Camera = Camera { name: "h265", video: "-c:v libx264", sound: "pcm_alaw" };
/// Every key frame but the first is a CRA picture, with leading pictures.
pub const OPEN_GOP: Camera = Camera {
    name: "open",
    video: "-c:v libx265 -x265-params log-level=none:keyint=8:min-keyint=8:bframes=3:b-adapt=0:scenecut=0:open-gop=1",
    sound: "pcm_alaw",
};
/// RTP leaves the Huffman tables out, and wants two tables of quantisers.
pub const JPEG: Camera = Camera {
    name: "jpeg",
    video: "-c:v mjpeg -q:v 3 -pix_fmt yuvj420p -huffman default -force_duplicated_matrix 1",
    sound: "pcm_s16be",
};

/// A process that ends with its test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub struct Server {
    pub folder: Folder,
    host: Ipv4Addr,
    cameras: Vec<Camera>,
    /// The server, and then the cameras.
    pub processes: Vec<Running>,
}

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// An address on loopback that no other test has, so that a port stays free while its server is stopped.
pub fn own_host() -> Ipv4Addr {
    static COUNT: AtomicU8 = AtomicU8::new(2);
    let [.., high, low] = std::process::id().to_be_bytes();
    Ipv4Addr::new(127, high, low, COUNT.fetch_add(1, Ordering::Relaxed))
}

pub fn sum(frame: &Frame) -> md5::Digest {
    md5::compute(frame.read().unwrap().rows().flatten().copied().collect::<Vec<_>>())
}

impl Server {
    pub fn start(cameras: &[Camera]) -> Self {
        Self::start_in(Folder::with(&[]), cameras)
    }

    /// A camera whose clip is in the folder already plays that.
    pub fn start_in(folder: Folder, cameras: &[Camera]) -> Self {
        for Camera { name, video, .. } in cameras {
            if !folder.path(&format!("{name}.mov")).exists() {
                let clip =
                    format!("-v error -f lavfi -i testsrc2=s=160x128:r=10 -frames:v {CLIP_FRAMES} {video} {name}.mov");
                assert_eq!(folder.run("ffmpeg", &clip).code, Some(0));
            }
            if *name == H265.name {
                folder.run(ENCODER, "-i h265.mov -t h265 -g 0:5:0 -v q -o coded.mp4").expect_frames(CLIP_FRAMES);
                std::fs::rename(folder.path("coded.mp4"), folder.path("h265.mov")).unwrap();
            }
        }
        let host = own_host();
        let settings = format!(
            "logLevel: error\nreadTimeout: 300s\nwriteTimeout: 300s\nrtmp: no\nhls: no\nwebrtc: no\nsrt: no\n\
             rtspAddress: {host}:{PORT}\nrtpAddress: {host}:20000\nrtcpAddress: {host}:20001\nrtspTransports: [tcp, udp]\n\
             rtspAuthMethods: [digest]\npaths: {{all_others: }}\nauthInternalUsers:\n\
             - {{user: any, permissions: [{{action: publish}}]}}\n\
             - {{user: viewer, pass: '{PASSWORD}', permissions: [{{action: read}}]}}\n"
        );
        std::fs::write(folder.path("server.yml"), settings).unwrap();
        let mut server = Self { folder, host, cameras: cameras.to_vec(), processes: Vec::new() };
        server.resume();
        server
    }

    pub fn stop(&mut self) {
        self.processes.clear();
    }

    /// Returns when every camera can be played.
    pub fn resume(&mut self) {
        let server = self.folder.command("mediamtx", "server.yml").spawn().expect("mediamtx is on the PATH");
        self.processes.push(Running(server));
        self.wait_for("the server", |server| TcpStream::connect((server.host, PORT)).is_ok());
        for Camera { name, sound, .. } in &self.cameras {
            let arguments = format!(
                "-v fatal -re -stream_loop -1 -i {name}.mov -re -f lavfi -i sine=r=8000:samples_per_frame=320 -c:v copy \
                 -c:a {sound} -f rtsp -rtsp_transport tcp rtsp://{}/{name}",
                self.place()
            );
            self.processes.push(Running(self.folder.command("ffmpeg", &arguments).spawn().unwrap()));
        }
        for camera in self.cameras.clone() {
            self.wait_for(camera.name, |server| Source::open(server.url(camera)).is_ok());
        }
    }

    fn wait_for(&mut self, what: &str, is_so: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            let ended = self.processes.iter_mut().find_map(|process| process.0.try_wait().unwrap());
            assert_eq!(ended, None, "a process ended during the wait for {what}");
            is_so(self)
        });
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.host, PORT)
    }

    pub fn url(&self, camera: Camera) -> String {
        format!("rtsp://viewer:{PASSWORD}@{}/{}", self.place(), camera.name)
    }

    /// The checksums of the frames that a camera repeats.
    pub fn sums(&self, camera: Camera) -> Vec<md5::Digest> {
        let clip = FrameReader::open(self.folder.path(&format!("{}.mov", camera.name))).unwrap();
        clip.map(|frame| sum(&frame.unwrap())).collect()
    }

    /// A URL that loses every 23rd packet of video.
    pub fn lossy_url(&self, camera: Camera) -> String {
        let mut count = 0;
        self.relayed_url(camera, move |bytes| {
            let is_video = bytes.starts_with(b"$\0");
            count += u32::from(is_video);
            Some(if is_video && count % 23 == 0 { Vec::new() } else { bytes })
        })
    }

    /// A URL that leads once through a relay. `edit` gets each line or packet of the server's, and `None` hangs up.
    pub fn relayed_url(
        &self,
        camera: Camera,
        mut edit: impl FnMut(Vec<u8>) -> Option<Vec<u8>> + Send + 'static,
    ) -> String {
        let (relay, place) = (TcpListener::bind((self.host, 0)).unwrap(), (self.host, PORT));
        let url = self.url(camera).replace(&self.place(), &relay.local_addr().unwrap().to_string());
        std::thread::spawn(move || -> std::io::Result<()> {
            let (mut client, server) = (relay.accept()?.0, TcpStream::connect(place)?);
            let (mut requests, mut to_server) = (client.try_clone()?, server.try_clone()?);
            std::thread::spawn(move || {
                (std::io::copy(&mut requests, &mut to_server), to_server.shutdown(Shutdown::Both))
            });
            let mut server = BufReader::new(server);
            loop {
                // A packet is a dollar sign, a channel and a length (RFC 2326, 10.12). All else is lines of text.
                let mut bytes = Vec::new();
                match server.fill_buf()?.first() {
                    None => return Ok(()),
                    Some(b'$') => {
                        let mut header = [0; 4];
                        server.read_exact(&mut header)?;
                        bytes.extend(header);
                        (&mut server)
                            .take(u16::from_be_bytes([header[2], header[3]]).into())
                            .read_to_end(&mut bytes)?;
                    }
                    Some(_) => drop(server.read_until(b'\n', &mut bytes)?),
                }
                match edit(bytes) {
                    Some(bytes) => client.write_all(&bytes)?,
                    None => return client.shutdown(Shutdown::Write),
                }
            }
        });
        url
    }
}

/// A program whose messages are read as they come.
pub struct Watched {
    pub process: Running,
    lines: Receiver<String>,
    pub said: Vec<String>,
}

impl Watched {
    pub fn start(folder: &Folder, program: &str, arguments: &str) -> Self {
        let mut command = folder.command(program, arguments);
        // Names must rise with time, and one arena keeps the memory's figures from wandering.
        command.env("TZ", "UTC").env("MALLOC_ARENA_MAX", "1").stdin(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, (sender, lines)) = (command.spawn().unwrap(), channel());
        let messages = BufReader::new(child.stderr.take().unwrap());
        std::thread::spawn(move || messages.lines().try_for_each(|line| sender.send(line.unwrap())));
        Self { process: Running(child), lines, said: Vec::new() }
    }

    /// Reads on until so many more lines have held this text.
    pub fn expect(&mut self, count: usize, text: &str) {
        let (wanted, start) = (self.count(text) + count, Instant::now());
        while self.count(text) < wanted {
            let line = self.lines.recv_timeout(PATIENCE.saturating_sub(start.elapsed()));
            self.said.push(line.unwrap_or_else(|_| panic!("{text:?} is missing from {:#?}", self.said)));
        }
    }

    pub fn count(&self, text: &str) -> usize {
        self.said.iter().filter(|line| line.contains(text)).count()
    }

    fn read_to_end(&mut self) {
        wait_until("the program's end", || self.process.0.try_wait().unwrap().is_some());
        self.said.extend(self.lines.iter());
    }

    /// For a program that fails if it has lost frames. On a loaded machine a connection or packets may be lost.
    pub fn expect_success_but_for_losses(&mut self) {
        self.read_to_end();
        self.expect_end(i32::from(self.count(" lost") > 0));
    }

    pub fn expect_end(&mut self, code: i32) {
        self.read_to_end();
        assert!(self.process.0.wait().unwrap().code() == Some(code) && self.count("s3cr") == 0, "{:#?}", self.said);
    }
}
