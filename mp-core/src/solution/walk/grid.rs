//! Where a walk starts: a uniform grid that holds the region at the centre of each cell.

use wide::f32x4;

use super::Packed;

const CELLS_PER_REGION: usize = 4;
/// Walks do not pay if more than one in this many goes round in a circle, as among simplices, where
/// a facet has many neighbours.
const WALKS_PER_LOSS: u32 = 8;
/// A larger grid would leave the cache, and cost more than the steps that it saves.
const MOST_CELLS: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(super) struct Grid {
    axes: Vec<Division>,
    starts: Vec<u32>,
}

#[derive(Clone, Debug)]
struct Division {
    cells: u32,
    /// The distance in `starts` between neighbouring cells.
    stride: u32,
    /// The coordinate u lies in cell `middle + u·density`, which is `last` at most.
    middle: f32,
    density: f32,
    last: f32,
}

impl Grid {
    /// The grid over a box around the origin, unless so many walks get lost that they do not pay.
    pub(super) fn new(packed: &Packed, half_widths: Vec<f64>) -> Option<Self> {
        let room = (CELLS_PER_REGION * packed.spans.len()).min(MOST_CELLS) as u32;
        let wide: Vec<_> =
            (0..half_widths.len()).filter(|&j| (1e-9..1e9).contains(&half_widths[j])).collect();
        let (mut counts, mut total) = (vec![1; half_widths.len()], 1);
        for &j in wide.iter().cycle() {
            let grown = total / counts[j] * (counts[j] + 1);
            if grown > room {
                break;
            }
            (total, counts[j]) = (grown, counts[j] + 1);
        }
        let mut next_stride = 1;
        let division = |(&cells, half_width): (&u32, &f64)| {
            let (stride, middle) = (next_stride, 0.5 * cells as f32);
            next_stride *= cells;
            let density = if cells > 1 { middle / *half_width as f32 } else { 0.0 };
            Division { cells, stride, middle, density, last: cells as f32 - 0.5 }
        };
        let axes: Vec<_> = counts.iter().zip(&half_widths).map(division).collect();

        let (mut starts, mut u) = (Vec::<u32>::new(), vec![f32x4::ZERO; axes.len()]);
        let mut lost = 0;
        for cell in 0..total {
            let mut earlier = None;
            for (j, (u, axis)) in
                u.iter_mut().zip(&axes).enumerate().filter(|(_, (_, a))| a.cells > 1)
            {
                let place = cell / axis.stride % axis.cells;
                // Just off the centre, through which the borders of a symmetric problem pass.
                let offset = 0.49 + 0.02 * (0.618_034 * (j + 1) as f32).fract();
                *u = f32x4::splat((place as f32 + offset - axis.middle) / axis.density);
                earlier = earlier.or((place > 0).then(|| starts[(cell - axis.stride) as usize]));
            }
            let end = packed.walk(earlier.unwrap_or(0), &u);
            starts.push(end.map_or_else(|region| region, |(region, _)| region));
            lost += u32::from(end.is_err());
            if lost > total / WALKS_PER_LOSS {
                return None;
            }
        }
        Some(Self { axes, starts })
    }

    #[inline(always)]
    pub(super) fn start(&self, u: &[f32x4]) -> u32 {
        let place = |(u, axis): (&f32x4, &Division)| {
            let place = axis.middle + u.to_array()[0] * axis.density;
            let place = if place > 0.0 { place } else { 0.0 };
            (if place < axis.last { place } else { axis.last }) as i32 as u32 * axis.stride
        };
        self.starts[u.iter().zip(&self.axes[..u.len()]).map(place).sum::<u32>() as usize]
    }
}
