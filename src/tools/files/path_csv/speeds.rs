//! A column of speeds as the speed limits along a path.

/// m/s below which a recorded speed is a standstill. As a limit it would hold the car there.
const STANDSTILL: f64 = 0.1;

/// A limit for each row, or none at all. An empty cell keeps the limit above it. A standstill takes
/// the speed at which the path goes on, or at its end the last one.
pub(super) fn limits(cells: &[Option<f64>], warnings: &mut Vec<String>) -> Vec<f64> {
    let is_moving = |speed: &f64| *speed >= STANDSTILL;
    let Some(top) = cells.iter().flatten().copied().reduce(f64::max) else { return Vec::new() };
    if top == 0.0 {
        warnings.push("every speed is 0, so the column sets no limit".into());
        return Vec::new();
    }
    let keep = |above: &mut f64, cell: &Option<f64>| {
        *above = cell.unwrap_or(*above);
        Some(*above)
    };
    let mut limits: Vec<f64> = cells.iter().scan(f64::INFINITY, keep).collect();
    let stops = limits.chunk_by(|a, b| is_moving(a) == is_moving(b)).skip(1);
    if stops.filter(|run| is_moving(&run[0])).count() > usize::from(!is_moving(&limits[0])) {
        warnings.push(format!(
            "the speed falls below {STANDSTILL} m/s on the way; the car stops there only to change gear"
        ));
    }
    let mut next = limits.iter().copied().rfind(is_moving).unwrap_or(top);
    for limit in limits.iter_mut().rev() {
        next = if is_moving(limit) { *limit } else { next };
        *limit = next;
    }
    limits
}
