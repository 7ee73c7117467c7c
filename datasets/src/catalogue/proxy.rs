//! The proxy for an address, by curl's rules for the environment.

use std::net::IpAddr;

use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

/// curl's port for a proxy that names none, unless it speaks HTTPS.
const USUAL_PORT: u16 = 1080;

/// A proxy that cannot be understood is an error, so that none is ever bypassed.
pub(super) fn for_address(
    uri: &Uri,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, String> {
    let lookup = |name: &str| {
        let mut names = vec![name.to_owned(), name.to_uppercase()];
        // Under CGI a request's header can set HTTP_PROXY, which is why curl never reads that one.
        if name == "http_proxy" && variable("REQUEST_METHOD").is_some() {
            names.pop();
        }
        let with_value = |name: String| Some((variable(&name)?.trim().to_owned(), name));
        names.into_iter().filter_map(with_value).find(|(value, _)| !value.is_empty())
    };
    let host = uri.host().unwrap_or_default();
    if lookup("no_proxy").is_some_and(|(list, _)| is_exempt(host, &list)) {
        return Ok(None);
    }
    let own = format!("{}_proxy", uri.scheme_str().unwrap_or("http"));
    let Some((value, name)) = lookup(&own).or_else(|| lookup("all_proxy")) else { return Ok(None) };
    // The value may hold a password, so the message names only the variable.
    parse(&value)
        .map(Some)
        .ok_or(format!("the proxy in {name} is not an http, https or socks address"))
}

fn parse(value: &str) -> Option<Proxy> {
    let proxy = Proxy::new(value).ok()?;
    if proxy.uri().port().is_some() || proxy.protocol() == ProxyProtocol::Https {
        return Some(proxy);
    }
    Proxy::new(&format!("{}:{USUAL_PORT}", value.trim_end_matches('/'))).ok()
}

fn is_exempt(host: &str, list: &str) -> bool {
    let bare = |name: &str| name.trim_matches(['[', ']', '.']).to_lowercase();
    let host = bare(host);
    let mut entries = list.split([',', ' ', '\t']).filter(|entry| !entry.is_empty()).map(bare);
    match host.parse() {
        _ if list == "*" => true,
        Ok(address) => entries.any(|entry| is_in_network(address, &entry).unwrap_or(false)),
        Err(_) => entries.any(|entry| host == entry || host.ends_with(&format!(".{entry}"))),
    }
}

/// `entry` is an address, or a network such as `10.0.0.0/8`.
fn is_in_network(address: IpAddr, entry: &str) -> Option<bool> {
    let (network, length) = entry.split_once('/').unwrap_or((entry, "128"));
    let difference = match (address, network.parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => {
            u128::from(a.to_bits() ^ b.to_bits()) << (u128::BITS - u32::BITS)
        }
        (IpAddr::V6(a), IpAddr::V6(b)) => a.to_bits() ^ b.to_bits(),
        _ => return None,
    };
    Some(difference.leading_zeros() >= length.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chosen proxy's port. Nothing is contacted.
    fn port(url: &str, environment: &str) -> Result<Option<u16>, String> {
        let variable = |name: &str| {
            let mut settings = environment.split(';').filter_map(|setting| setting.split_once('='));
            settings.find(|(key, _)| *key == name).map(|(_, value)| value.to_owned())
        };
        Ok(for_address(&url.parse().unwrap(), variable)?.map(|proxy| proxy.port()))
    }

    #[test]
    fn the_scheme_picks_the_variable_and_lower_case_wins() {
        let all = "ALL_PROXY=p:1;HTTPS_PROXY=p:2;https_proxy=p:3;HTTP_PROXY=p:4";
        for (url, environment, expected) in [
            ("https://a.test", all, Some(3)),
            ("http://a.test", all, Some(4)),
            ("http://a.test", "https_proxy=p:3", None),
            ("https://a.test", "http_proxy=p:4;all_proxy=socks5h://p:1", Some(1)),
            ("https://a.test", "https_proxy=;ALL_PROXY=p", Some(1080)),
            ("http://a.test", "HTTP_PROXY=p:4;REQUEST_METHOD=GET", None),
        ] {
            assert_eq!(port(url, environment), Ok(expected), "{url} {environment}");
        }
        assert!(port("http://a.test", "all_proxy=gopher://p:1").unwrap_err().contains("all_proxy"));
    }

    #[test]
    fn no_proxy_takes_domains_networks_and_spaces() {
        for (host, list, is_direct) in [
            ("b.test", "a.test, b.test", true),
            ("www.B.test", "a.test .b.test", true),
            ("ab.test", "b.test", false),
            ("a.test", "*", true),
            ("127.0.0.1", "localhost, 127.0.0.1", true),
            ("127.0.0.1", "0.0.1", false),
            ("127.1.2.3", "127.0.0.0/8", true),
            ("127.1.2.3", "127.0.0.0/16", false),
            ("[::1]", "::1", true),
        ] {
            let found =
                port(&format!("http://{host}/x"), &format!("http_proxy=p:1;no_proxy={list}"));
            assert_eq!(found.unwrap().is_none(), is_direct, "{host} {list}");
        }
    }
}
