//! Jerk, speed zones, the gearbox, and starts that break a limit.
