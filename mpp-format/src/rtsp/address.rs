//! A camera's URL, with its password taken out.

use percent_encoding::percent_decode_str;
use retina::client::Credentials;
use url::Url;

use crate::without_password;

/// It has no `Debug`, since that would show the password.
pub(super) struct Address {
    pub url: Url,
    pub credentials: Option<Credentials>,
    /// What a message may say of it.
    pub name: String,
}

impl Address {
    /// People paste passwords as they are, so one may hold `@`, `#` or `?`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        if !scheme.eq_ignore_ascii_case("rtsp") {
            return Err("only rtsp:// is supported, without TLS".into());
        }
        let (user, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        // A wrong guess would send the password to another host.
        if user.contains('/') {
            return Err("the URL has a / before an @; write %2F for / in a password, and %40 for @ in a path".into());
        }
        let url = Url::parse(&format!("rtsp://{place}")).map_err(|error| format!("the URL is wrong: {error}"))?;
        let (username, password) = user.split_once(':').unwrap_or((user, ""));
        let [username, password] = [username, password].map(|text| percent_decode_str(text).decode_utf8_lossy().into());
        let credentials = (!user.is_empty()).then_some(Credentials { username, password });
        Ok(Self { url, credentials, name: without_password(text) })
    }

    /// The first line of an error, whose others describe sockets. It may quote the URL, or what the camera said.
    pub fn tell(&self, error: &retina::Error) -> String {
        let safe = |word: &str| word.split_inclusive('"').map(without_password).collect::<String>();
        let words: Vec<_> = error.to_string().lines().next().unwrap_or_default().split(' ').map(safe).collect();
        words.join(" ").replace(char::is_control, " ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_taken_as_pasted_or_as_escaped() {
        for user in ["me:p@s#s?:%", "m%65:p%40s%23s%3F%3A%25"] {
            let address = Address::parse(&format!("RTSP://{user}@camera:8554/main?channel=1")).unwrap();
            let Credentials { username, password } = address.credentials.unwrap();
            assert_eq!([&*username, &password], ["me", "p@s#s?:%"]);
            assert_eq!(address.url.as_str(), "rtsp://camera:8554/main?channel=1");
        }
    }

    #[test]
    fn a_url_whose_host_is_in_doubt_is_refused() {
        for url in ["rtsp://me:12/34@camera/main", "rtsp://me:secret@camera/main@1", "rtsps://camera", "rtsp://a:b"] {
            assert!(Address::parse(url).is_err(), "{url}");
        }
    }
}
