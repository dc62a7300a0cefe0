//! Where a picture's samples lie in its memory.

use std::ops::Range;

use bytemuck::Pod;

use crate::{Arrangement, LayoutError, PixelFormat, Plane, PlaneMut, Rect};

/// Leaves room for chroma planes and for counting in bits, so that no later sum can overflow.
const LARGEST_PLANE: usize = usize::MAX / 64;

/// Where some rows of one plane lie, in bytes. A plane that the format lacks has no rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub struct PlaneLayout {
    /// From the start of the buffer to the first row.
    pub offset: usize,
    /// From one row to the next.
    pub stride: usize,
    /// The length of a row.
    pub row_bytes: usize,
    /// The number of rows.
    pub rows: usize,
}

impl PlaneLayout {
    /// The bytes from the start of the first row to the end of the last.
    #[inline]
    pub(crate) fn span(self) -> Range<usize> {
        match self.rows {
            0 => 0..0,
            rows => self.offset..self.offset + (rows - 1) * self.stride + self.row_bytes,
        }
    }

    /// Stride and width in samples.
    #[inline]
    fn in_samples<T>(self) -> (usize, usize) {
        assert!(self.stride.is_multiple_of(size_of::<T>()), "a stride must be a whole number of samples");
        (self.stride / size_of::<T>(), self.row_bytes / size_of::<T>())
    }

    /// Views the bytes of `span`.
    #[inline]
    pub(crate) fn view<T: Pod>(self, span: &[u8]) -> Plane<'_, T> {
        let (stride, width) = self.in_samples::<T>();
        Plane::new(if span.is_empty() { &[] } else { bytemuck::cast_slice(span) }, stride, width, self.rows)
    }

    /// Views the bytes of `span`.
    #[inline]
    pub(crate) fn view_mut<T: Pod>(self, span: &mut [u8]) -> PlaneMut<'_, T> {
        let (stride, width) = self.in_samples::<T>();
        PlaneMut::new(if span.is_empty() { &mut [] } else { bytemuck::cast_slice_mut(span) }, stride, width, self.rows)
    }
}

/// A picture's format, coded size, visible rectangle and strides, known to fit together.
///
/// Unless it comes from [`from_planes`](Self::from_planes), the planes follow each other as in MPP. The first takes
/// `hor_stride` by `ver_stride` bytes, and the strides of the others follow from the chroma sampling. Chroma sizes round
/// up. Planes never overlap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Layout {
    format: PixelFormat,
    coded_width: usize,
    coded_height: usize,
    crop: Rect,
    /// The offset and the stride of each plane of the coded picture.
    places: [(usize, usize); 3],
    ver_stride: usize,
    size: usize,
}

impl Layout {
    /// A picture with no padding, all of which is visible.
    pub fn new(format: PixelFormat, width: usize, height: usize) -> Result<Self, LayoutError> {
        Self::with_strides(format, width, height, format.row_bytes(0, width), height)
    }

    /// A picture of this visible size, padded to whole blocks of 16 as a decoder's frames are.
    pub fn padded(format: PixelFormat, width: usize, height: usize) -> Result<Self, LayoutError> {
        let padded = |size: usize| size.checked_next_multiple_of(16).ok_or(LayoutError::TooLarge { width, height });
        Self::new(format, padded(width)?, padded(height)?)?.with_crop(Rect { left: 0, top: 0, width, height })
    }

    /// A picture whose first plane has `hor_stride` bytes from row to row and `ver_stride` rows.
    pub fn with_strides(
        format: PixelFormat,
        width: usize,
        height: usize,
        hor_stride: usize,
        ver_stride: usize,
    ) -> Result<Self, LayoutError> {
        let needed = format.row_bytes(0, width);
        if width == 0 || height == 0 {
            Err(LayoutError::Empty { width, height })
        } else if hor_stride < needed {
            Err(LayoutError::StrideTooSmall { stride: hor_stride, needed })
        } else if ver_stride < height {
            Err(LayoutError::VerticalStrideTooSmall { stride: ver_stride, height })
        } else if hor_stride.saturating_mul(ver_stride) > LARGEST_PLANE {
            Err(LayoutError::TooLarge { width, height })
        } else if format.has_wide_samples() && !hor_stride.is_multiple_of(2) {
            Err(LayoutError::OddStride { stride: hor_stride, format })
        } else {
            let crop = Rect { left: 0, top: 0, width, height };
            let (mut places, mut size) = ([(0, 0); 3], 0);
            for (plane, place) in places.iter_mut().enumerate().take(format.planes()) {
                let stride = if plane == 0 { hor_stride } else { chroma_stride(format, width, hor_stride) };
                *place = (size, stride);
                size += stride * format.rows(plane, ver_stride);
            }
            Ok(Self { format, coded_width: width, coded_height: height, crop, places, ver_stride, size })
        }
    }

    /// A picture whose planes each have an `(offset, stride)` of their own, in bytes, as GStreamer, DRM and V4L2 give
    /// them. They may lie in any order, but none may reach between the first and the last row of another.
    ///
    /// ```
    /// # use mpp_buffer::{Layout, LayoutError, PixelFormat};
    /// // YV12 is I420 with V before U. Here the chroma rows are padded to a multiple of 4 bytes.
    /// let layout = Layout::from_planes(PixelFormat::I420, 540, 2, &[(0, 540), (1352, 272), (1080, 272)])?;
    /// assert_eq!(layout.size(), 1352 + 270);
    /// # Ok::<(), LayoutError>(())
    /// ```
    pub fn from_planes(
        format: PixelFormat,
        width: usize,
        height: usize,
        planes: &[(usize, usize)],
    ) -> Result<Self, LayoutError> {
        if planes.len() != format.planes() {
            return Err(LayoutError::PlaneCount { given: planes.len(), format });
        }
        let mut layout = Self::new(format, width, height)?;
        for (plane, &(offset, stride)) in planes.iter().enumerate() {
            let needed = format.row_bytes(plane, width);
            if stride < needed {
                return Err(LayoutError::StrideTooSmall { stride, needed });
            } else if stride.saturating_mul(height).max(offset) > LARGEST_PLANE {
                return Err(LayoutError::TooLarge { width, height });
            } else if format.has_wide_samples() && !stride.is_multiple_of(2) {
                return Err(LayoutError::OddStride { stride, format });
            } else if format.has_wide_samples() && !offset.is_multiple_of(2) {
                return Err(LayoutError::OddOffset { offset, format });
            }
            layout.places[plane] = (offset, stride);
        }
        let spans = layout.plane_layouts().map(PlaneLayout::span);
        for (first, second) in [(0, 1), (0, 2), (1, 2)] {
            if spans[first].start < spans[second].end && spans[second].start < spans[first].end {
                return Err(LayoutError::PlanesOverlap { first, second });
            }
        }
        Ok(Self { size: spans.iter().fold(0, |size, span| span.end.max(size)), ..layout })
    }

    /// The same memory, of which only `crop` is visible. It counts from the corner of the coded picture, and must
    /// start on a chroma sample and on a byte.
    pub fn with_crop(self, crop: Rect) -> Result<Self, LayoutError> {
        let Self { format, coded_width: width, coded_height: height, .. } = self;
        let fits = |start: usize, len: usize, limit: usize| len > 0 && start.saturating_add(len) <= limit;
        let (across, down) = format.chroma().subsampling();
        let across = if format.bits_per_pixel().is_multiple_of(8) { across } else { 4 };
        if !fits(crop.left, crop.width, width) || !fits(crop.top, crop.height, height) {
            Err(LayoutError::CropOutside { crop, width, height })
        } else if !crop.left.is_multiple_of(across) || !crop.top.is_multiple_of(down) {
            Err(LayoutError::CropMisaligned { crop, across, down, format })
        } else {
            Ok(Self { crop, ..self })
        }
    }

    /// The same memory, with all of the coded picture visible.
    pub fn uncropped(self) -> Self {
        Self { crop: Rect { left: 0, top: 0, width: self.coded_width, height: self.coded_height }, ..self }
    }

    /// The pixel format.
    pub fn format(&self) -> PixelFormat {
        self.format
    }

    /// Visible columns.
    pub fn width(&self) -> usize {
        self.crop.width
    }

    /// Visible rows.
    pub fn height(&self) -> usize {
        self.crop.height
    }

    /// Columns before cropping.
    pub fn coded_width(&self) -> usize {
        self.coded_width
    }

    /// Rows before cropping.
    pub fn coded_height(&self) -> usize {
        self.coded_height
    }

    /// The visible rectangle.
    pub fn crop(&self) -> Rect {
        self.crop
    }

    /// Bytes from one row of the first plane to the next.
    pub fn hor_stride(&self) -> usize {
        self.places[0].1
    }

    /// Rows from the first plane to the second. After [`from_planes`](Self::from_planes) it is the coded height, and
    /// only [`plane_layouts`](Self::plane_layouts) tells where the planes lie.
    pub fn ver_stride(&self) -> usize {
        self.ver_stride
    }

    /// The bytes that a buffer needs for this picture.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Where the visible part of each plane lies.
    pub fn plane_layouts(&self) -> [PlaneLayout; 3] {
        let Self { format, crop, .. } = *self;
        std::array::from_fn(|plane| {
            if plane >= format.planes() {
                return PlaneLayout::default();
            }
            let (offset, stride) = self.places[plane];
            let corner = format.rows(plane, crop.top) * stride + format.row_bytes(plane, crop.left);
            let (row_bytes, rows) = (format.row_bytes(plane, crop.width), format.rows(plane, crop.height));
            PlaneLayout { offset: offset + corner, stride, row_bytes, rows }
        })
    }

    /// The visible part of each plane of a picture in `bytes`, as `u8` or, for wide samples, `u16`.
    ///
    /// Interleaved chroma is one plane whose width counts both components. Planes that the format lacks are empty.
    /// Panics if `bytes` is shorter than the picture or not aligned for `T`.
    pub fn planes<'a, T: Pod>(&self, bytes: &'a [u8]) -> [Plane<'a, T>; 3] {
        self.plane_layouts().map(|plane| plane.view(&bytes[plane.span()]))
    }

    /// Like [`planes`](Self::planes), for writing.
    pub fn planes_mut<'a, T: Pod>(&self, bytes: &'a mut [u8]) -> [PlaneMut<'a, T>; 3] {
        let [first, second, third] = self.plane_layouts();
        let spans = bytes.get_disjoint_mut([first.span(), second.span(), third.span()]);
        let [in_first, in_second, in_third] = spans.expect("the bytes must hold the picture");
        [first.view_mut(in_first), second.view_mut(in_second), third.view_mut(in_third)]
    }
}

/// The stride that MPP gives a chroma plane.
fn chroma_stride(format: PixelFormat, width: usize, hor_stride: usize) -> usize {
    let components = if format.arrangement() == Arrangement::SemiPlanar { 2 } else { 1 };
    let stride = hor_stride * components / format.chroma().subsampling().0;
    let whole_samples = if format.has_wide_samples() { stride & !1 } else { stride };
    whole_samples.max(format.row_bytes(1, width))
}
