//! The dwords that Intel's media driver writes for six cases.

use mpp_buffer::PixelFormat::{self, Ayuv, Nv12, Rgba8888, Yuyv};
use mpp_codec::enhance::Tiling::{self, Linear, X, Y};
use mpp_codec::enhance::Transform;
use mpp_codec::enhance::state::{Csc, ProcAmp, Skin, State, Tcc, vertices};

use crate::vebox::{Addresses, Batch, Operation, Surface};

struct Case {
    name: &'static str,
    size: (usize, usize),
    /// Format, tiling, pitch and chroma row.
    surfaces: [(PixelFormat, Tiling, usize, usize); 2],
    first_table: u64,
    addresses: [u64; 8],
    program: fn(&mut State),
}

const HIGH: u64 = 0x7F12_3400_0000;

const CASES: [Case; 6] = [
    Case {
        name: "procamp_nv12_linear",
        size: (1920, 1080),
        surfaces: [(Nv12, Linear, 1920, 1088); 2],
        first_table: 0x1_0000,
        addresses: [0x100_0000, 0, 0, 0, 0, 0x140_0000, 0, 0x180_0000],
        program: |state| state.iecp.procamp = ProcAmp::new(10.0, 1.25, 30.0, 1.5),
    },
    Case {
        name: "denoise_first_frame_tile_y",
        size: (1280, 720),
        surfaces: [(Nv12, Y, 1280, 736); 2],
        first_table: 0x2_0000,
        addresses: [0x200_0000, 0, 0x220_0000, 0x240_0000, 0x260_0000, 0, 0, 0x280_0000],
        program: |State { functions, dndi, .. }| {
            (functions.colour, functions.denoise, functions.first_frame, dndi.progressive_dn) =
                (false, true, true, true);
            dndi.set_strength(56, true);
        },
    },
    Case {
        name: "denoise_deinterlace_nv12_to_yuyv",
        size: (720, 480),
        surfaces: [(Nv12, Y, 768, 480), (Yuyv, Y, 1536, 0)],
        first_table: 0x1_0003_0000,
        addresses: [
            HIGH,
            HIGH | 1 << 20,
            HIGH | 2 << 20,
            HIGH | 3 << 20,
            HIGH | 4 << 20,
            HIGH | 5 << 20,
            HIGH | 6 << 20,
            HIGH | 7 << 20,
        ],
        program: |State { functions, dndi, .. }| {
            (functions.denoise, functions.deinterlace, dndi.dndi_top_first) = (true, true, true);
            dndi.set_strength(48, true);
        },
    },
    Case {
        name: "csc_yuyv_to_rgba_tile_x",
        size: (640, 360),
        surfaces: [(Yuyv, Linear, 1280, 0), (Rgba8888, X, 2560, 0)],
        first_table: 0x4_0000,
        addresses: [0x300_0000, 0, 0, 0, 0, 0x310_0000, 0, 0x320_0000],
        program: |State { iecp, .. }| {
            let matrix = [1.164, 0.0, 1.793, 1.164, -0.213, -0.533, 1.164, 2.112, 0.0];
            iecp.csc = Transform { matrix, before: [-16.0, -128.0, -128.0], after: [0.0; 3] }.into();
            iecp.alpha_aoi.set_alpha(255);
        },
    },
    Case {
        name: "skin_ace_tcc_negative_procamp",
        size: (352, 288),
        surfaces: [(Yuyv, Y, 768, 0), (Yuyv, Linear, 704, 0)],
        first_table: 0x5_0000,
        addresses: [0x400_0000, 0, 0, 0, 0, 0x408_0000, 0, 0x410_0000],
        program: |State { iecp, .. }| {
            (iecp.skin, iecp.ace.enable, iecp.ace.full_image_histogram) = (Skin::of_strength(6), true, true);
            iecp.tcc = Tcc::of_gains([200, 150, 128, 100, 160, 255]);
            iecp.procamp = ProcAmp::new(-20.3, 0.9, -135.0, 0.7);
        },
    },
    Case {
        name: "gamut_compress_expand",
        size: (256, 64),
        surfaces: [(Ayuv, Linear, 1024, 0), (Rgba8888, Linear, 1024, 0)],
        first_table: 0x6_0000,
        addresses: [0x500_0000, 0, 0, 0, 0, 0x501_0000, 0, 0x502_0000],
        program: |state| {
            let State { functions, gamut, iecp, .. } = state;
            [functions.compression, functions.expansion, gamut.full_range_mapping, gamut.basic_expansion] = [true; 4];
            [gamut.d1_in, gamut.d1_out, gamut.d_in_default, gamut.d_out_default, gamut.cm_w] =
                [800, 300, 200, 170, 1023];
            gamut.matrix = [3369, 727, 0, 136, 3960, 0, 70, 297, 3729];
            let matrix = [1192, -1, 1835, 1192, -218, -537, 1192, 2164, 1];
            iecp.csc = Csc { enable: true, matrix, offsets_in: [-64, -512, -512], ..Csc::default() };
            state.vertices = vertices(1, (0.2126, 0.0722)).into();
        },
    },
];

impl Case {
    /// Each command and table, as a name and hexadecimal dwords.
    fn lines(&self) -> Vec<(&'static str, Vec<String>)> {
        let (mut state, (width, height)) = (State::default(), self.size);
        state.functions.colour = true;
        (self.program)(&mut state);
        let addresses = Addresses::from_order(std::array::from_fn(|at| self.addresses.get(at).copied().unwrap_or(0)));
        let single_slice = state.iecp.tcc.enable;
        let batch = Batch {
            state: &state,
            tables: [0, 1, 2, 3, 4].map(|page| self.first_table + 0x1000 * page),
            surfaces: self.surfaces.map(|(format, tiling, pitch, chroma_row)| Surface {
                format,
                width,
                height,
                tiling,
                pitch,
                chroma_row,
            }),
            makes: [addresses.previous_out != 0, true],
            single_slice,
            surface_control: if single_slice { 120 } else { 0 },
            operations: vec![Operation { columns: 0..width, addresses }],
        };
        let lines = batch.commands().unwrap().into_iter().chain(batch.table_contents().unwrap());
        lines.map(|(name, dwords)| (name, dwords.iter().map(|dword| format!("{dword:08X}")).collect())).collect()
    }
}

#[test]
fn a_batch_has_fifty_dwords_in_this_order() {
    let lines: Vec<_> = CASES[2].lines().into_iter().take(8).map(|(_, dwords)| dwords.join(" ")).collect();
    assert_eq!(lines[0], "13000002 00000000 00000000 00000000");
    assert!(lines[1].starts_with("7402000A 000000DC 00030000 00000001 00031000 00000001 "));
    assert_eq!(lines[2], "74000004 00000000 077C2CF0 480017FB 000001E0 00000000");
    assert_eq!(lines[3], "74000004 00000001 077C2CF0 00002FFB 00000000 00000000");
    assert!(lines[4].starts_with("74030012 000002CF 34000000 00007F12 34100000 00007F12 "));
    assert_eq!((&*lines[5], &*lines[6], lines[..7].join(" ").split(' ').count()), ("00000000", "05000000", 50));
    assert_eq!(lines[7], "8CC00726 0D074126 0C950114 407D1E96 76156405 326425AF 10640288 105064A5 008C1347 00000000");
}

#[test]
#[ignore = "needs vebox-gen8-vectors.json in the folder that MPP_FACTS names"]
fn every_recorded_case_is_reproduced() {
    let facts = std::path::PathBuf::from(std::env::var_os("MPP_FACTS").expect("MPP_FACTS is set"));
    let text = std::fs::read_to_string(facts.join("vebox-gen8-vectors.json")).unwrap();
    let recorded: Vec<_> = text.split("\"name\": \"").skip(1).collect();
    assert_eq!(recorded.len(), CASES.len());
    for (case, recorded) in CASES.iter().zip(recorded) {
        let (mut lines, expected) =
            (case.lines(), recorded.split_once("\"expected\": {").unwrap().1.split_once('}').unwrap().0);
        (lines[2].0, lines[3].0) = ("VEBOX_SURFACE_STATE_in", "VEBOX_SURFACE_STATE_out");
        assert!(recorded.starts_with(case.name) && expected.trim().lines().count() >= 5);
        for line in expected.trim().lines() {
            let words: Vec<_> = line.split('"').skip(1).step_by(2).collect();
            assert_eq!(lines.iter().find(|own| own.0 == words[0]).unwrap().1, words[1..], "{} {}", case.name, words[0]);
        }
    }
}
