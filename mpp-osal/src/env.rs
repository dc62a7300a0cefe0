//! Settings from environment variables.

/// A variable whose value cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the environment variable {name} is {value:?}; give a decimal number, or a hexadecimal one after 0x")]
pub struct EnvError {
    name: String,
    value: String,
}

/// The variable's text, or `None` if it is unset or empty.
pub fn text(name: &str) -> Option<String> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(|value| value.to_string_lossy().into_owned())
}

/// The variable's value as MPP reads it: decimal, or hexadecimal after `0x`.
pub fn number(name: &str) -> Result<Option<u32>, EnvError> {
    text(name).map(|value| parse_number(&value).ok_or_else(|| EnvError { name: name.to_owned(), value })).transpose()
}

/// A number as MPP reads it: decimal, or hexadecimal after `0x`. It must fit the type.
pub fn parse_number<T: TryFrom<i64>>(text: &str) -> Option<T> {
    let number = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => i64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    number.ok()?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_decimal_or_hexadecimal() {
        assert_eq!(["010", "0x1F", "0X", "-1"].map(parse_number::<u32>), [Some(10), Some(31), None, None]);
        assert_eq!(["-1", "ten"].map(parse_number::<i64>), [Some(-1), None]);
        assert_eq!(number("MPP_A_VARIABLE_THAT_IS_NOT_SET"), Ok(None));
        assert!(number("PATH").unwrap_err().to_string().contains("PATH is \""));
    }
}
