//! A release, and with `--cfg later` its successor. Each item's name says whether its change harms callers.

macro_rules! change {
    ({ $($released:item)* } => { $($later:item)* }) => {
        $(#[cfg(not(later))] $released)*
        $(#[cfg(later)] $later)*
    };
}

change!({ pub struct BreaksByGoing; } => {});
change!({ pub struct BreaksByHiding; } => { #[doc(hidden)] pub struct BreaksByHiding; });
change!({ pub struct BreaksByNewField {} } => { pub struct BreaksByNewField { pub new: u8 } });
change!({ pub struct BreaksByPrivateField {} } => { pub struct BreaksByPrivateField { new: u8 } });
change!({ pub struct BreaksByFieldType(pub u8); } => { pub struct BreaksByFieldType(pub u16); });
change!({ pub struct BreaksByLosingSend(u8); } => { pub struct BreaksByLosingSend(*mut u8); });
change!({ #[derive(Clone)] pub struct BreaksByLosingClone; } => { pub struct BreaksByLosingClone; });
change!({ pub enum BreaksByNewVariant { A } } => { pub enum BreaksByNewVariant { A, B } });
change!({ pub enum BreaksByOpening { A } } => { #[non_exhaustive] pub enum BreaksByOpening { A } });
change!({ pub enum BreaksByOrder { A, B } } => { pub enum BreaksByOrder { B, A } });
change!({ pub enum BreaksInVariant { A {} } } => { pub enum BreaksInVariant { A { new: u8 } } });
change!({ pub trait BreaksByAskingMore {} } => { pub trait BreaksByAskingMore { fn new(&self); } });
change!({ pub fn BreaksByUnsafe() {} } => { pub unsafe fn BreaksByUnsafe() {} });
change!({ pub fn BreaksByBound<T>(_: T) {} } => { pub fn BreaksByBound<T: Copy>(_: T) {} });

pub struct BreaksByMethod;
change!({ impl BreaksByMethod { pub fn get(&self) {} } } => { impl BreaksByMethod { pub fn get(&mut self) {} } });

change!({} => { pub struct KeptNew; });
change!({ pub struct KeptPrivate { own: u8 } } => { pub struct KeptPrivate { other: u8, pub new: u8 } });
change!({ #[non_exhaustive] pub struct KeptOpen {} } => { #[non_exhaustive] pub struct KeptOpen { pub new: u8 } });
change!({ #[non_exhaustive] pub enum KeptGrowing { A } } => { #[non_exhaustive] pub enum KeptGrowing { A, B } });
change!({ pub trait KeptTrait { fn old(&self); } } => { pub trait KeptTrait { fn old(&self) {} fn new(&self) {} } });
change!({ pub struct KeptMoved; } => { mod inner { pub struct Other; } pub use inner::Other as KeptMoved; });
change!({ pub fn kept(old: KeptMoved) {} } => { #[deprecated] pub const fn kept(new: KeptMoved) {} });
