//! Structures of named fields that are also rows of dwords.

/// How many bits a field has, and whether they are two's complement.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Width {
    Unsigned(u32),
    Signed(u32),
}

/// A flag, a number, or a row of numbers.
pub trait Values {
    /// The value at `index`.
    fn get(&self, index: usize) -> i32;
    /// Changes the value at `index`.
    fn set(&mut self, index: usize, value: i32);
}

impl Values for bool {
    fn get(&self, _: usize) -> i32 {
        (*self).into()
    }

    fn set(&mut self, _: usize, value: i32) {
        *self = value != 0;
    }
}

impl Values for i32 {
    fn get(&self, _: usize) -> i32 {
        *self
    }

    fn set(&mut self, _: usize, value: i32) {
        *self = value;
    }
}

impl<const N: usize> Values for [i32; N] {
    fn get(&self, index: usize) -> i32 {
        self[index]
    }

    fn set(&mut self, index: usize, value: i32) {
        self[index] = value;
    }
}

/// Where a field lies.
#[derive(Debug)]
pub struct Field {
    /// Its name in the structure.
    pub name: &'static str,
    /// The bits of each value.
    pub width: Width,
    /// The dword and the lowest bit of each value.
    pub places: &'static [(usize, u32)],
}

impl Field {
    fn mask(&self) -> u32 {
        let (Width::Unsigned(bits) | Width::Signed(bits)) = self.width;
        u32::MAX >> (32 - bits)
    }

    /// The value that the lowest of `bits` stand for.
    fn value(&self, bits: u32) -> i32 {
        match self.width {
            Width::Unsigned(_) => (bits & self.mask()) as i32,
            Width::Signed(width) => (bits << (32 - width)) as i32 >> (32 - width),
        }
    }
}

/// What is wrong with a command or a table.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{table}.{field} {fault}")]
pub struct FieldError {
    /// The command or the table.
    pub table: &'static str,
    /// The field.
    pub field: String,
    /// The rest of the sentence.
    pub fault: String,
}

/// A command or a state table. Make one with [`table!`](crate::table).
pub trait Table: Clone + Default {
    /// Intel's name for it.
    const NAME: &'static str;
    /// Its length.
    const DWORDS: usize;
    /// Its fields. Other bits are reserved.
    const FIELDS: &'static [Field];

    /// The values of [`Self::FIELDS`].
    fn values(&mut self) -> Vec<&mut dyn Values>;

    /// An error about one of its fields.
    fn fault(field: &str, fault: impl Into<String>) -> FieldError {
        FieldError { table: Self::NAME, field: field.into(), fault: fault.into() }
    }

    /// Fails if a value does not fit its field.
    fn pack(&self) -> Result<Vec<u32>, FieldError> {
        pack(Self::FIELDS, &self.clone().values(), Self::DWORDS)
            .map_err(|(field, value)| Self::fault(field, format!("cannot hold {value}")))
    }

    /// Reads the first [`Self::DWORDS`] of `dwords`. Fails if a reserved bit is set.
    fn unpack(dwords: &[u32]) -> Result<Self, FieldError> {
        let dwords = dwords.get(..Self::DWORDS).ok_or_else(|| Self::fault("dword_length", "reaches past the end"))?;
        let mut table = Self::default();
        let stray = unpack(Self::FIELDS, &mut table.values(), dwords);
        match stray.iter().position(|&bits| bits != 0) {
            Some(at) => Err(Self::fault("reserved", format!("has the bits {:08X} set in dword {at}", stray[at]))),
            None => Ok(table),
        }
    }
}

fn pack(fields: &[Field], values: &[&mut dyn Values], len: usize) -> Result<Vec<u32>, (&'static str, i32)> {
    let mut dwords = vec![0; len];
    for (field, values) in fields.iter().zip(values) {
        for (index, &(dword, lowest)) in field.places.iter().enumerate() {
            let value = values.get(index);
            if field.value(value as u32) != value {
                return Err((field.name, value));
            }
            dwords[dword] |= (value as u32 & field.mask()) << lowest;
        }
    }
    Ok(dwords)
}

/// Gives the bits that belong to no field.
fn unpack(fields: &[Field], values: &mut [&mut dyn Values], dwords: &[u32]) -> Vec<u32> {
    let mut stray = dwords.to_vec();
    for (field, values) in fields.iter().zip(values) {
        for (index, &(dword, lowest)) in field.places.iter().enumerate() {
            values.set(index, field.value(dwords[dword] >> lowest));
            stray[dword] &= !(field.mask() << lowest);
        }
    }
    stray
}

/// Defines a [`Table`] from its name and length, and for each field its type, start value, width, and the dword and
/// lowest bit of each value.
#[macro_export]
macro_rules! table {
    ($(#[$doc:meta])* $visibility:vis struct $type:ident($name:literal, $dwords:literal) {
        $($field:ident: $field_type:ty = $start:expr, $sign:ident($bits:literal) at $places:expr;)+
    }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[allow(missing_docs, reason = "the fields have the names of Intel's drivers")]
        $visibility struct $type {
            $(pub $field: $field_type,)+
        }

        impl Default for $type {
            fn default() -> Self {
                Self { $($field: $start,)+ }
            }
        }

        impl $crate::enhance::state::Table for $type {
            const NAME: &'static str = $name;
            const DWORDS: usize = $dwords;
            const FIELDS: &'static [$crate::enhance::state::Field] = &[$($crate::enhance::state::Field {
                name: stringify!($field),
                width: $crate::enhance::state::Width::$sign($bits),
                places: &$places,
            }),+];

            fn values(&mut self) -> Vec<&mut dyn $crate::enhance::state::Values> {
                vec![$(&mut self.$field),+]
            }
        }
    };
}
