//! From the meta of an `MppFrame` to the core's. What its pointers lead to is copied during the put.

use mpp_core::encode::{
    ForceIdr, FrameQp, MarkLongTerm, Osd, OsdRegion, RegionQp, Roi, RoiRegion, UseLongTerm, UserDataSei, WantMotion,
    WantSquaredError,
};
use mpp_core::{BufferError, Bytes, EncoderConfig, Meta, Rect};

use super::Persistent;
use crate::boundary::{Address, Failure, Handle, Parameter, Result};
use crate::constants::*;
use crate::objects::buffer::{BufferRef, CBuffer};
use crate::objects::meta::Entries;

/// The keys that a put takes out of a frame's meta.
#[rustfmt::skip]
pub const KEYS: &[i32] = &[
    KEY_OUTPUT_PACKET, KEY_MOTION_INFO, KEY_INPUT_IDR_REQ, KEY_ENC_FRAME_QP, KEY_ENC_MARK_LTR, KEY_ENC_USE_LTR,
    KEY_ROI_DATA, KEY_OSD_DATA, KEY_OSD_DATA2, KEY_USER_DATA, KEY_USER_DATAS,
    KEY_ROI_DATA2, KEY_QPMAP0, KEY_MV_LIST, KEY_INPUT_PSKIP, KEY_ENC_BASE_LAYER_PID,
];
const WITHOUT_EFFECT: [i32; 5] = [KEY_ROI_DATA2, KEY_QPMAP0, KEY_MV_LIST, KEY_INPUT_PSKIP, KEY_ENC_BASE_LAYER_PID];
const VIDEO_ONLY: [i32; 6] =
    [KEY_ENC_FRAME_QP, KEY_ENC_MARK_LTR, KEY_ENC_USE_LTR, KEY_ROI_DATA, KEY_USER_DATA, KEY_USER_DATAS];

const MOST_REGIONS: usize = 8;
/// Names the messages of `KEY_USER_DATA`, which come without a UUID.
const USER_DATA_UUID: [u8; 16] = 0x6d70_7020_7573_4572_a064_6174_6120_5253_u128.to_be_bytes();
/// The one that MPP gives them.
const MPP_USER_DATA_UUID: [u8; 16] = 0xfe39_ac4c_4a8e_4b4b_85d9_b2a2_4fa1_195b_u128.to_be_bytes();

/// An `MppEncROICfg`, an `MppEncUserData` or an `MppEncUserDataSet`.
#[repr(C)]
#[derive(Clone, Copy)]
struct List {
    count: u32,
    items: Address,
}

/// An `MppEncROIRegion`.
#[repr(C)]
#[derive(Clone, Copy)]
struct CRoiRegion {
    area: [u16; 4],
    intra: u16,
    quality: i16,
    area_index: u16,
    area_map: u8,
    is_absolute: u8,
}

/// An `MppEncOSDRegion`.
#[repr(C)]
#[derive(Clone, Copy)]
struct COsdRegion {
    enable: u32,
    inverse: u32,
    /// In macroblocks.
    area: [u32; 4],
    offset: u32,
}

/// An `MppEncOSDData`.
#[repr(C)]
#[derive(Clone, Copy)]
struct OsdData {
    buffer: Handle<CBuffer>,
    count: u32,
    regions: [COsdRegion; MOST_REGIONS],
}

/// An `MppEncOSDRegion2`.
#[repr(C)]
#[derive(Clone, Copy)]
struct RegionWithBuffer(COsdRegion, Handle<CBuffer>);

/// An `MppEncOSDData2`.
#[repr(C)]
#[derive(Clone, Copy)]
struct OsdData2 {
    count: u32,
    regions: [RegionWithBuffer; MOST_REGIONS],
}

/// An `MppEncUserDataFull`.
#[repr(C)]
struct Message {
    length: u32,
    uuid: Address,
    payload: Address,
}

/// A region of the display, whose buffer is read anew for each frame.
pub struct OsdSource(COsdRegion, BufferRef);

fn rect([left, top, width, height]: [usize; 4]) -> Rect {
    Rect { left, top, width, height }
}

/// The part of an area that lies in the picture's macroblocks. Rockchip's demo moves its regions over the edge.
fn visible(area: Rect, (width, height): (usize, usize)) -> Option<Rect> {
    let cut = |start, length: usize, side: usize| length.min(side.next_multiple_of(16).saturating_sub(start));
    let area = Rect { width: cut(area.left, area.width, width), height: cut(area.top, area.height, height), ..area };
    (area.width > 0 && area.height > 0).then_some(area)
}

fn region_count(count: u32) -> Result<usize> {
    match count as usize {
        count @ ..=MOST_REGIONS => Ok(count),
        _ => Err(Failure::new(MPP_ERR_VALUE, format!("there are {count} regions; the most is {MOST_REGIONS}"))),
    }
}

/// # Safety
///
/// `parameter` must be an `MppEncROICfg`.
pub unsafe fn read_roi(parameter: Parameter) -> Result<Roi> {
    // SAFETY: the caller's promise.
    let list: List = unsafe { parameter.read() }?;
    // SAFETY: as above.
    let regions = unsafe { list.items.slice::<CRoiRegion>(region_count(list.count)?) }?;
    let translate = |region: &CRoiRegion| {
        let qp = match (region.is_absolute, region.quality) {
            (0, offset @ -51..=51) => RegionQp::Relative(offset as i8),
            (1.., qp @ 0..=51) => RegionQp::Absolute(qp as u8),
            (_, quality) => return Err(Failure::new(MPP_ERR_VALUE, format!("an ROI's quality cannot be {quality}"))),
        };
        Ok(RoiRegion::new(rect(region.area.map(usize::from)), qp).with_force_intra(region.intra != 0))
    };
    regions.iter().map(translate).collect::<Result<_>>().map(Roi)
}

impl From<OsdData> for OsdData2 {
    fn from(OsdData { buffer, count, regions }: OsdData) -> Self {
        Self { count, regions: regions.map(|region| RegionWithBuffer(region, buffer)) }
    }
}

impl OsdData2 {
    /// The regions that are enabled, of those that the structure has room for.
    fn sources(&self) -> Result<Vec<OsdSource>> {
        let counted = self.regions.iter().take(self.count as usize);
        let shown = counted.filter(|region| region.0.enable != 0 && !region.0.area[2..].contains(&0));
        shown.map(|&RegionWithBuffer(region, buffer)| Ok(OsdSource(region, BufferRef::share(buffer)?))).collect()
    }
}

/// # Safety
///
/// `parameter` must be an `MppEncOSDData`.
pub unsafe fn read_osd(parameter: Parameter) -> Result<Vec<OsdSource>> {
    // SAFETY: the caller's promise.
    let display = OsdData2::from(unsafe { parameter.read::<OsdData>() }?);
    region_count(display.count)?;
    display.sources()
}

/// Gives `meta` the regions of the frame's `own` displays, or else the persistent ones. What cannot be drawn may be a
/// privacy mask, so it is never passed over in silence.
fn translate_osd(own: &[OsdData2], size: (usize, usize), persistent: &mut Persistent, meta: &mut Meta) -> Result<()> {
    let mut own_sources = Vec::new();
    for display in own {
        if display.count as usize > MOST_REGIONS {
            persistent.warn_once("an OSD's num_region is over 8, but its structure holds only 8; just those are drawn");
        }
        own_sources.extend(display.sources()?);
    }
    let sources = if own.is_empty() { &persistent.osd } else { &own_sources };
    let regions: Vec<_> = sources.iter().filter_map(|source| source.region(size).transpose()).collect::<Result<_>>()?;
    let (some_unseen, inverts) = (regions.len() < sources.len(), sources.iter().any(|source| source.0.inverse != 0));
    if !regions.is_empty() {
        meta.insert(Osd(regions));
    }
    if some_unseen {
        persistent.warn_once("an OSD region is not drawn: it is outside the picture");
    }
    if inverts {
        persistent.warn_once("an OSD region's inverse has no effect here");
    }
    Ok(())
}

impl OsdSource {
    /// What shows of it in a picture of this size.
    fn region(&self, size: (usize, usize)) -> Result<Option<OsdRegion>> {
        let whole = rect(self.0.area.map(|macroblocks| (macroblocks as usize).saturating_mul(16)));
        let Some(area) = visible(whole, size) else { return Ok(None) };
        let (bytes, start) = (self.1.buffer()?.read()?, self.0.offset as usize);
        let end = start.saturating_add(whole.width.saturating_mul(area.height));
        let indices = bytes.get(start..end).ok_or(BufferError::TooSmall { needed: end, size: bytes.len() })?;
        let rows: Vec<_> = indices.chunks(whole.width).map(|row| &row[..area.width]).collect();
        Ok(Some(OsdRegion::new(area, rows.concat())))
    }
}

/// # Safety
///
/// The parameters must be an `MppEncUserData` and an `MppEncUserDataSet`.
unsafe fn read_messages(single: Option<Parameter>, set: Option<Parameter>, uuid: [u8; 16]) -> Result<UserDataSei> {
    // SAFETY: the caller's promise covers the structures and what they point to.
    unsafe {
        let payload = |data: Address, length: u32| data.slice(length as usize).map(Bytes::copy_from_slice);
        let mut messages = Vec::new();
        if let Some(List { count, items }) = single.map(|single| single.read()).transpose()? {
            messages.push((uuid, payload(items, count)?));
        }
        if let Some(List { count, items }) = set.map(|set| set.read()).transpose()? {
            for message in items.slice::<Message>(count as usize)? {
                let uuid = message.uuid.parameter().read().unwrap_or(uuid);
                messages.push((uuid, payload(message.payload, message.length)?));
            }
        }
        messages.retain(|(_, payload)| !payload.is_empty());
        Ok(UserDataSei(messages))
    }
}

/// Gives `meta` what the frame asks for, and what `persistent` asks of all frames.
pub fn translate(
    config: &EncoderConfig,
    is_exact: bool,
    asked: &mut Entries,
    persistent: &mut Persistent,
    meta: &mut Meta,
) -> Result<()> {
    let (mut taken, coding, size) = (Entries::default(), config.coding, config.input.coded_size());
    asked.move_to(&mut taken, KEYS);
    for key in WITHOUT_EFFECT.into_iter().chain(VIDEO_ONLY.into_iter().filter(|_| !coding.is_video())) {
        if taken.remove(key) {
            persistent.warn_once(&format!("{} has no effect here", META_KEYS.of(key)));
        }
    }
    translate_numbers(&taken, meta);
    // SAFETY: the program has set each of these keys to the structure that it takes.
    unsafe {
        let pointer = |key| taken.peek::<Address>(key).filter(|address| !address.is_null()).map(|at| at.parameter());
        let own_roi = pointer(KEY_ROI_DATA).map(|roi| read_roi(roi)).transpose()?;
        if let Some(Roi(regions)) = own_roi.as_ref().or(persistent.roi.as_ref()) {
            let cut = |region: &RoiRegion| {
                Some(RoiRegion::new(visible(region.area, size)?, region.qp).with_force_intra(region.force_intra))
            };
            meta.insert(Roi(regions.iter().filter_map(cut).collect()));
        }
        let first = pointer(KEY_OSD_DATA).map(|osd| osd.read::<OsdData>().map(OsdData2::from));
        let second = pointer(KEY_OSD_DATA2).map(|osd| osd.read());
        translate_osd(&first.into_iter().chain(second).collect::<Result<Vec<_>>>()?, size, persistent, meta)?;
        let uuid = if is_exact { MPP_USER_DATA_UUID } else { USER_DATA_UUID };
        let messages = read_messages(pointer(KEY_USER_DATA), pointer(KEY_USER_DATAS), uuid)?;
        if !messages.0.is_empty() {
            meta.insert(messages);
        }
    }
    Ok(())
}

fn translate_numbers(asked: &Entries, meta: &mut Meta) {
    // Programs pass -1 for "none". What is too large stays too large for the core, which names it.
    let number = |key| asked.peek::<i32>(key).filter(|&value| value >= 0).map(|value| value.min(255) as u8);
    number(KEY_INPUT_IDR_REQ).filter(|&wanted| wanted != 0).map(|_| meta.insert(ForceIdr));
    number(KEY_ENC_FRAME_QP).map(|qp| meta.insert(FrameQp(qp)));
    number(KEY_ENC_MARK_LTR).map(|index| meta.insert(MarkLongTerm(index)));
    number(KEY_ENC_USE_LTR).map(|index| meta.insert(UseLongTerm(index)));
    asked.contains(KEY_MOTION_INFO).then(|| meta.insert(WantMotion));
    meta.insert(WantSquaredError);
}

impl Persistent {
    pub(super) fn warn_once(&mut self, warning: &str) {
        if !self.warnings.iter().any(|given| given == warning) {
            log::warn!("{warning}");
            self.warnings.push(warning.into());
        }
    }
}
