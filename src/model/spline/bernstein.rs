//! Bounds on a polynomial from its Bernstein form.

/// The least and the greatest Bernstein coefficient of the polynomial with coefficients `power`,
/// lowest first. Its values on [0, 1] lie between them, and they close in as the square of the
/// interval when it is split. The coefficients must be finite.
#[inline]
pub(super) fn range<const N: usize>(mut power: [f64; N]) -> (f64, f64) {
    let mut binomial = 1.0;
    for (k, coefficient) in power.iter_mut().enumerate().skip(1) {
        binomial *= (N - k) as f64 / k as f64;
        *coefficient *= 1.0 / binomial;
    }
    // Pascal's triangle, in place.
    for round in 1..N {
        for k in (round..N).rev() {
            power[k] += power[k - 1];
        }
    }
    // `min` and `max` would spend most of their time on NaN.
    power[1..].iter().fold((power[0], power[0]), |(low, high), &b| {
        (if b < low { b } else { low }, if b > high { b } else { high })
    })
}
