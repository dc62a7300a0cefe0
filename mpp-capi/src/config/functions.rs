//! `rk_vdec_cfg.h` and `rk_venc_cfg.h`.

use super::keys::{Kind, Side};
use super::{Config, Value};
use crate::boundary::{Address, Code, Failure, Handle, Out, Parameter, Result, Text, status};
use crate::constants::MPP_NOK;

/// A C type that the functions take and give.
trait Typed: Sized {
    /// The kind of MPP's keys that it suits. None has 64 bits.
    const KIND: Option<Kind>;
    fn to_value(self, kind: Kind) -> Result<Value>;
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! numbers {
    ($($type:ty: $kind:expr),+) => {$(
        impl Typed for $type {
            const KIND: Option<Kind> = $kind;

            fn to_value(self, _: Kind) -> Result<Value> {
                let fits = Self::KIND.is_some() || i32::try_from(i128::from(self)).is_ok();
                Ok(if fits { Value::Number(self as i32) } else { Value::Text(self.to_string()) })
            }

            fn from_value(value: &Value) -> Option<Self> {
                if let Value::Number(number) = value { Some(*number as Self) } else { value.to_string().parse().ok() }
            }
        }
    )+};
}
numbers!(i32: Some(Kind::Number), u32: Some(Kind::Number), i64: None, u64: None);

impl Typed for Address {
    const KIND: Option<Kind> = Some(Kind::Pointer);

    fn to_value(self, kind: Kind) -> Result<Value> {
        match kind {
            // SAFETY: our own keys take a C string by pointer.
            Kind::Ours => Ok(Value::Text(unsafe { self.text() }.read()?.into_owned())),
            _ => Ok(Value::Pointer(self)),
        }
    }

    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Pointer(address) = value { Some(*address) } else { None }
    }
}

fn wrong_type(key: &str) -> Failure {
    Failure::new(MPP_NOK, format!("{key} holds another type"))
}

/// Runs `action` on the key with this name, if it can be of the kind `wanted`.
fn with_key<R>(
    side: Side,
    config: Handle<Config>,
    name: Text,
    wanted: Option<Kind>,
    action: impl FnOnce(&mut Config, &str, Kind) -> Result<R>,
) -> Result<R> {
    let name = name.read()?;
    Config::on_side(config, side, |config| match side.find(&name)? {
        (key, kind) if Some(kind) == wanted || matches!(kind, Kind::Ours | Kind::Tuning) => action(config, key, kind),
        (key, _) => Err(wrong_type(key)),
    })
}

fn set<T: Typed>(side: Side, config: Handle<Config>, name: Text, value: T) -> Result<()> {
    with_key(side, config, name, T::KIND, |config, key, kind| {
        value.to_value(kind).map(|value| config.set(key, kind, value))
    })
}

fn get<T: Typed>(side: Side, config: Handle<Config>, name: Text, out: Out<T>) -> Result<()> {
    let read =
        |config: &mut Config, key: &str, kind| T::from_value(&config.value(key, kind)).ok_or_else(|| wrong_type(key));
    out.set(with_key(side, config, name, T::KIND, read)?).map(drop)
}

fn show(side: Side) -> Result<()> {
    let numbers = side.numbers().iter().map(|key| (key.0, Kind::Number));
    numbers.chain(side.others().iter().copied()).for_each(|(key, kind)| log::info!("{key}: {kind:?}"));
    Ok(())
}

macro_rules! functions {
    ($side:ident: $init:ident, $deinit:ident, $show:ident; $($type:ty: $set:ident, $get:ident;)+) => {
        #[unsafe(no_mangle)]
        extern "C" fn $init(out: Out<Handle<Config>>) -> Code {
            status(|| out.fill(|| Ok(Handle::new(Config::new(Side::$side)))))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $deinit(config: Handle<Config>) -> Code {
            status(|| config.free())
        }

        #[unsafe(no_mangle)]
        extern "C" fn $show() {
            status(|| show(Side::$side));
        }

        $(
            #[unsafe(no_mangle)]
            extern "C" fn $set(config: Handle<Config>, name: Text, value: $type) -> Code {
                status(|| set(Side::$side, config, name, value))
            }

            #[unsafe(no_mangle)]
            extern "C" fn $get(config: Handle<Config>, name: Text, out: Out<$type>) -> Code {
                status(|| get(Side::$side, config, name, out))
            }
        )+
    };
}

functions! {
    Decoder: mpp_dec_cfg_init, mpp_dec_cfg_deinit, mpp_dec_cfg_show;
    i32: mpp_dec_cfg_set_s32, mpp_dec_cfg_get_s32;
    u32: mpp_dec_cfg_set_u32, mpp_dec_cfg_get_u32;
    i64: mpp_dec_cfg_set_s64, mpp_dec_cfg_get_s64;
    u64: mpp_dec_cfg_set_u64, mpp_dec_cfg_get_u64;
    Address: mpp_dec_cfg_set_ptr, mpp_dec_cfg_get_ptr;
}

functions! {
    Encoder: mpp_enc_cfg_init, mpp_enc_cfg_deinit, mpp_enc_cfg_show;
    i32: mpp_enc_cfg_set_s32, mpp_enc_cfg_get_s32;
    u32: mpp_enc_cfg_set_u32, mpp_enc_cfg_get_u32;
    i64: mpp_enc_cfg_set_s64, mpp_enc_cfg_get_s64;
    u64: mpp_enc_cfg_set_u64, mpp_enc_cfg_get_u64;
    Address: mpp_enc_cfg_set_ptr, mpp_enc_cfg_get_ptr;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_enc_cfg_set_st(config: Handle<Config>, name: Text, structure: Parameter) -> Code {
    let store = |config: &mut Config, key: &str, kind| {
        let value = match kind {
            // SAFETY: such a key takes four numbers.
            Kind::Four => Value::Four(unsafe { structure.read() }?),
            // The size of a chip's structure is unknown, so it is not read.
            Kind::Tuning => kind.zero(),
            _ => return Err(wrong_type(key)),
        };
        config.set(key, kind, value);
        Ok(())
    };
    status(|| with_key(Side::Encoder, config, name, Some(Kind::Four), store))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_enc_cfg_get_st(config: Handle<Config>, name: Text, structure: Parameter) -> Code {
    let fetch = |config: &mut Config, key: &str, kind| match config.value(key, kind) {
        // SAFETY: such a key gives four numbers.
        Value::Four(numbers) => unsafe { structure.write(numbers) },
        _ => Err(wrong_type(key)),
    };
    status(|| with_key(Side::Encoder, config, name, Some(Kind::Four), fetch))
}
