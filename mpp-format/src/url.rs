//! The URLs of network cameras, which may hold passwords.

/// Gives a URL in a form that is safe to show or to log. Any other text stays as it is.
///
/// The user and the password are left out. So are the query and the rest of a path from its first `=`, since some
/// cameras take their password there.
///
/// ```
/// assert_eq!(mpp_format::without_password("rtsp://admin:secret@camera/main?key=1"), "rtsp://camera/main?...");
/// ```
pub fn without_password(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    let is_parameter = |letter| matches!(letter, '?' | '=');
    let (before, place) = rest.rsplit_once('@').unwrap_or(("", rest));
    // The last @ may lie in a password among the parameters.
    if before.split_once('/').is_some_and(|(_, path)| path.contains(is_parameter)) {
        return format!("{scheme}://...");
    }
    match place.find(is_parameter) {
        Some(at) => format!("{scheme}://{}...", &place[..=at]),
        None => format!("{scheme}://{place}"),
    }
}

/// The name, if it is a network camera's.
pub(crate) fn of_camera(name: &std::path::Path) -> Option<&str> {
    let is_rtsp = |scheme: &str| ["rtsp", "rtsps"].iter().any(|own| own.eq_ignore_ascii_case(scheme));
    name.to_str().filter(|name| name.split_once("://").is_some_and(|(scheme, _)| is_rtsp(scheme)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_form_of_password_is_shown() {
        let pairs = [
            ("rtsp://me:se@cr/et#?=@camera:554/main", "rtsp://..."),
            ("rtsp://me:se@c#r?et@camera:554/main", "rtsp://camera:554/main"),
            ("rtsp://camera/user=me&password=secret&channel=1", "rtsp://camera/user=..."),
            ("rtsp://camera/main?password=se@cret", "rtsp://..."),
            ("films/a=b@c.mp4", "films/a=b@c.mp4"),
        ];
        pairs.into_iter().for_each(|(url, shown)| assert_eq!(without_password(url), shown));
    }
}
