//! Arithmetic on short dense vectors.

pub(crate) fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(a, b)| a * b).sum()
}

pub(crate) fn largest(u: &[f64]) -> f64 {
    u.iter().fold(0.0, |m, a| m.max(a.abs()))
}

/// The Euclidean length, also where the squares overflow or vanish.
pub(crate) fn norm(u: &[f64]) -> f64 {
    let squares = dot(u, u);
    if (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    u.iter().fold(0.0, |length, a| a.hypot(length))
}

pub(crate) fn divide(u: &mut [f64], divisor: f64) {
    u.iter_mut().for_each(|a| *a /= divisor);
}

/// u += factor · v
pub(crate) fn add_multiple(u: &mut [f64], factor: f64, v: &[f64]) {
    u.iter_mut().zip(v).for_each(|(a, b)| *a += factor * b);
}

/// The `count` consecutive vectors in `flat`. Unlike `chunks_exact`, it allows a length of zero.
pub(crate) fn split<T>(
    flat: &[T],
    length: usize,
    count: usize,
) -> impl ExactSizeIterator<Item = &[T]> + Clone {
    (0..count).map(move |i| &flat[i * length..][..length])
}

/// The position of the only entry that is not zero.
pub(crate) fn sole_axis(u: &[f64]) -> Option<usize> {
    let mut nonzero = (0..u.len()).filter(|&k| u[k] != 0.0);
    nonzero.next().filter(|_| nonzero.next().is_none())
}
