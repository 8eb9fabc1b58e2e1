//! Colours, chosen to stay apart for colour-blind readers.

use super::scene::Colour;

pub(super) const INK: Colour = [0x22, 0x22, 0x22];
pub(super) const BORDER: Colour = [0x44, 0x4a, 0x55];
pub(super) const GRID: Colour = [0xe4, 0xe4, 0xe4];
pub(super) const GREY: Colour = [0x99, 0x99, 0x99];
pub(super) const WHITE: Colour = [0xff; 3];

/// Light enough to carry text.
pub(super) const REGIONS: [Colour; 8] = [
    [0xa9, 0xcb, 0xe8],
    [0xf8, 0xcf, 0x9c],
    [0xae, 0xdc, 0xbe],
    [0xd3, 0xc1, 0xe6],
    [0xf6, 0xed, 0xa9],
    [0xf3, 0xb9, 0xc0],
    [0xb5, 0xe6, 0xe8],
    [0xd9, 0xc4, 0xa9],
];

/// The palette of Okabe and Ito, without its yellow.
pub(super) const CURVES: [Colour; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0x00, 0x00, 0x00],
];

/// The viridis colour at `share`, from 0 to 1.
pub(super) fn gradient(share: f64) -> Colour {
    const STOPS: [Colour; 9] = [
        [68, 1, 84],
        [71, 45, 123],
        [59, 82, 139],
        [44, 114, 142],
        [33, 145, 140],
        [40, 174, 128],
        [94, 201, 98],
        [173, 220, 48],
        [253, 231, 37],
    ];
    let place = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let k = (place as usize).min(STOPS.len() - 2);
    [0, 1, 2].map(|c| {
        let (from, to) = (f64::from(STOPS[k][c]), f64::from(STOPS[k + 1][c]));
        (from + (place - k as f64) * (to - from)).round() as u8
    })
}
