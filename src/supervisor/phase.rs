//! How far a mission has got, and every way in which that changes.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MissionPhase {
    /// The car's line leads to another goal, or there is none.
    NewGoal,
    /// The line leads to this goal, but was made for another path, other settings or another world.
    NewPath,
    Following,
    /// The car stands at a stop of the route.
    AtStop,
    Arrived,
    /// The car has missed its goal too often, and tries no more.
    GivenUp,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    LineOutdated,
    LineAdopted,
    ReachedStop,
    LeftStop,
    ReachedGoal,
    /// The car is off its goal or its approach, and has attempts left.
    Missed,
    OutOfAttempts,
}

impl MissionPhase {
    pub fn after(self, change: Change) -> Self {
        match (self, change) {
            (Self::AtStop, Change::LeftStop) => Self::NewGoal,
            (Self::AtStop | Self::Arrived | Self::GivenUp, _) => self,
            (Self::Following, Change::LineOutdated) => Self::NewPath,
            (_, Change::LineOutdated | Change::LeftStop) => self,
            (_, Change::LineAdopted) => Self::Following,
            (_, Change::ReachedStop) => Self::AtStop,
            (_, Change::ReachedGoal) => Self::Arrived,
            (_, Change::Missed) => Self::NewGoal,
            (_, Change::OutOfAttempts) => Self::GivenUp,
        }
    }

    /// True if there is somewhere to drive to.
    pub fn is_under_way(self) -> bool {
        matches!(self, Self::NewGoal | Self::NewPath | Self::Following)
    }
}
