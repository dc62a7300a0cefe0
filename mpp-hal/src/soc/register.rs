//! What a register is: its fields, its place, and how a write acts on it.

/// Which of the time-shared cores an address reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scope {
    /// It chooses among them.
    Selector,
    /// The one that is selected.
    Core,
    /// All have the one value.
    Shared,
}

/// What a write does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    ReadOnly,
    /// It is stored.
    Plain,
    /// It is stored, and the core clears it once it has served a one-shot request.
    SelfClearing,
    /// A 1 in one of these bits reverses it. The other bits are stored.
    Toggles(u16),
    /// In each byte, a top bit of 0 stores the rest and reads back as 1; a top bit of 1 clears the byte.
    InvertedFlags,
}

/// One row of the vendor's table.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct About {
    pub address: u8,
    pub scope: Scope,
    pub access: Access,
    /// The documented value at power-on. Builds differ, so the driver relies on none.
    pub reset: u32,
    /// The bits that have a meaning.
    pub fields: u32,
}

/// The content of a register, as it reads.
pub(super) trait Fields: Copy {
    const MASK: u32;

    fn from_bits(bits: u32) -> Self;

    fn bits(self) -> u32;
}

/// Fields that have one address.
pub(super) trait Register: Fields {
    const ABOUT: &'static About;

    fn at_reset() -> Self {
        Self::from_bits(Self::ABOUT.reset)
    }

    /// Does not compile for a register that is read-only.
    fn word(self) -> Word {
        const { assert!(!matches!(Self::ABOUT.access, Access::ReadOnly)) };
        Word { about: Self::ABOUT, value: self.bits() as u16 }
    }
}

/// What a documented register should read. The driver writes nothing else, so it cannot reach another address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word {
    pub about: &'static About,
    pub value: u16,
}

impl Word {
    pub fn is_slot(self) -> bool {
        self.about.access == Access::SelfClearing
    }
}

/// The type of a field of `width` bits.
pub(super) trait Field {
    fn decode(bits: u32, width: u32) -> Self;

    fn encode(self) -> u32;
}

impl Field for bool {
    fn decode(bits: u32, _: u32) -> Self {
        bits != 0
    }

    fn encode(self) -> u32 {
        self.into()
    }
}

/// Two's complement.
impl Field for i8 {
    fn decode(bits: u32, width: u32) -> Self {
        ((bits << (8 - width)) as i8) >> (8 - width)
    }

    fn encode(self) -> u32 {
        self as u32
    }
}

macro_rules! unsigned_fields {
    ($($type:ty),+) => {$(
        impl Field for $type {
            fn decode(bits: u32, _: u32) -> Self {
                bits as Self
            }

            fn encode(self) -> u32 {
                self.into()
            }
        }
    )+};
}
unsigned_fields!(u8, u16, u32);

/// Bits `high` down to `low`.
pub(super) const fn mask(high: u32, low: u32) -> u32 {
    (u32::MAX >> (31 - high)) & (u32::MAX << low)
}

/// Declares a struct whose fields are each `name: type = high:low`.
macro_rules! fields {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty = $high:literal:$low:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) struct $name {
            $(pub $field: $type),+
        }

        impl Fields for $name {
            const MASK: u32 = $(mask($high, $low))|+;

            fn from_bits(bits: u32) -> Self {
                Self { $($field: Field::decode((bits & mask($high, $low)) >> $low, $high + 1 - $low)),+ }
            }

            fn bits(self) -> u32 {
                $(((self.$field.encode() << $low) & mask($high, $low)))|+
            }
        }
    };
}

/// Declares registers, each as `Name(address, scope, access, reset) { fields }`, and `SINGLE`, the list of them.
macro_rules! registers {
    ($($(#[$doc:meta])* $name:ident($address:literal, $scope:ident, $access:expr, $reset:literal) $fields:tt)+) => {
        $(
            fields!($(#[$doc])* $name $fields);

            impl Register for $name {
                const ABOUT: &'static About = &About {
                    address: $address,
                    scope: Scope::$scope,
                    access: $access,
                    reset: $reset,
                    fields: Self::MASK,
                };
            }
        )+

        static SINGLE: &[&About] = &[$($name::ABOUT),+];
    };
}

pub(super) use {fields, registers};
