//! Tests whether a text is an IP address in a network.

use std::net::{IpAddr, Ipv6Addr};

use super::text;
use crate::action::eval::Outcome;
use crate::value::Value;

/// An IPv4 address is mapped into IPv6, which is how a server that listens on both logs it.
fn bits(address: IpAddr) -> u128 {
    Ipv6Addr::to_bits(match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    })
}

/// An address in the network, and how many of the last bits may differ from it. A lone address is a network too.
fn network(written: &str) -> Option<(u128, u32)> {
    let (address, prefix) =
        written.split_once('/').map_or((written, None), |(address, prefix)| (address, Some(prefix)));
    let address: IpAddr = address.parse().ok()?;
    let width: u32 = if address.is_ipv4() { 32 } else { 128 };
    Some((bits(address), width.checked_sub(prefix.map_or(Ok(width), str::parse).ok()?)?))
}

pub(super) fn is_in_network(address: &Value, networks: &[Value]) -> Outcome<bool> {
    let (address, mut is_inside) = (address.as_str().and_then(|text| text.parse().ok()).map(bits), false);
    for written in networks {
        let (base, free) = network(&String::from_utf8_lossy(text(written)?))
            .ok_or_else(|| format!("{} is no network; write one such as '10.0.0.0/8'", written.excerpt()))?;
        is_inside |= address.is_some_and(|address| (address ^ base).unbounded_shr(free) == 0);
    }
    Ok(is_inside)
}
