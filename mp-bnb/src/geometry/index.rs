//! A tree of boxes, which finds those that meet a given one.

use super::Bounds;

/// A range with no more boxes than this is scanned.
const LEAF: usize = 8;

/// A balanced binary tree over ranges of `order`: node k has the children 2k + 1 and 2k + 2.
#[derive(Clone, Debug)]
pub(crate) struct BoxIndex {
    order: Vec<(usize, Bounds)>,
    hulls: Vec<Bounds>,
}

impl BoxIndex {
    pub(crate) fn new(boxes: impl Iterator<Item = Bounds>, scales: &[f64]) -> Self {
        let mut index = Self { order: boxes.enumerate().collect(), hulls: Vec::new() };
        index.build(0, 0, index.order.len(), scales);
        index
    }

    fn build(&mut self, node: usize, start: usize, end: usize, scales: &[f64]) {
        if end - start <= LEAF {
            return;
        }
        let range = &mut self.order[start..end];
        let hull = range.iter().fold(range[0].1.clone(), |hull, (_, bounds)| hull.hull(bounds));
        let width = |axis: &usize| (hull.0[*axis][1] - hull.0[*axis][0]) / scales[*axis];
        let middle = (end - start) / 2;
        if let Some(axis) = (0..scales.len()).max_by(|a, b| width(a).total_cmp(&width(b))) {
            let place = |bounds: &Bounds| bounds.0[axis][0] + bounds.0[axis][1];
            range.select_nth_unstable_by(middle, |a, b| place(&a.1).total_cmp(&place(&b.1)));
        }
        self.hulls.resize(self.hulls.len().max(node + 1), Bounds(Vec::new()));
        self.hulls[node] = hull;
        self.build(2 * node + 1, start, start + middle, scales);
        self.build(2 * node + 2, start + middle, end, scales);
    }

    /// The numbers, ascending, of the boxes that meet `bounds`.
    pub(crate) fn meeting(&self, bounds: &Bounds) -> Vec<usize> {
        let (mut found, mut stack) = (Vec::new(), vec![(0, 0, self.order.len())]);
        while let Some((node, start, end)) = stack.pop() {
            if end - start <= LEAF {
                let meeting = self.order[start..end].iter().filter(|(_, b)| b.meets(bounds));
                found.extend(meeting.map(|(number, _)| *number));
            } else if self.hulls[node].meets(bounds) {
                let middle = start + (end - start) / 2;
                stack.extend([(2 * node + 1, start, middle), (2 * node + 2, middle, end)]);
            }
        }
        found.sort_unstable();
        found
    }
}
