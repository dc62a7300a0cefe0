//! Composition: drawing frames, colours, masks and text on a frame.
//!
//! A [`Canvas`] does it in plain calls, each of which is one pass over bands of rows, from any pixel format to any other.
//! A [`Processor`](crate::Processor) does the same to a stream, by its settings.
//! A [`Wall`] shows many streams as one.
//!
//! ```
//! use mpp_core::compose::{Canvas, Draw, Rgba, TextStyle};
//! use mpp_core::{Frame, Layout, PixelFormat, Rect};
//!
//! let mut frame = Frame::allocate(Layout::new(PixelFormat::Nv12, 1280, 720)?)?;
//! let mut square = Frame::allocate(Layout::new(PixelFormat::Rgb888, 320, 320)?)?;
//! let mapping = Canvas::new(&mut square)?.fit(&frame, &Draw::default(), Rgba::opaque(114, 114, 114))?;
//!
//! // A detector finds something in the square, and its box is drawn on the frame.
//! let found = mapping.rect_in_source(Rect { left: 100, top: 120, width: 40, height: 50 });
//! assert_eq!(found, Rect { left: 400, top: 200, width: 160, height: 200 });
//! let mut canvas = Canvas::new(&mut frame)?;
//! canvas.outline(found, 4, Rgba::opaque(0, 255, 0))?;
//! canvas.text(found.left, found.top, "person 93%", &TextStyle::default())?;
//! # Ok::<(), mpp_core::Error>(())
//! ```

mod canvas;
mod wall;

pub use canvas::Canvas;
pub use mpp_codec::compose::{
    Alpha, Blend, BlendMode, Draw, Filter, Font, Mapping, Marks, Mask, Masked, Overlay, Rgba, Text, TextStyle,
    TimeOrigin, ToneMap,
};
pub use mpp_codec::encode::Rotation;
pub use wall::Wall;
