//! What only a running node does.

use std::sync::Arc;

use super::Node;
use crate::model::invalid::Invalid;
use crate::node::Effects;
use crate::node::config::Config;
use crate::supervisor::{Activity, Event};

#[cfg_attr(not(feature = "ros"), allow(dead_code))]
impl Node {
    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    /// The name of what it is doing.
    pub(crate) fn state(&self) -> &'static str {
        self.supervisor.status().activity.name()
    }

    /// Changes to another valid configuration from the next call on, or says why it cannot.
    pub(crate) fn configure(&mut self, config: Config) -> Result<(), Invalid> {
        let frames = |Config { inputs, .. }: &Config| {
            (inputs.stack, inputs.frame.clone(), inputs.base_frame.clone(), inputs.base_offset)
        };
        if frames(&config) != frames(&self.config) {
            return Err(Invalid::new(
                "inputs.stack, the frames and inputs.base_offset can be set only at the start",
            ));
        }
        let is_moving = self.supervisor.status().activity == Activity::Driving
            || self.supervisor.is_under_way();
        if is_moving && config.vehicle.sizes != self.config.vehicle.sizes {
            return Err(Invalid::new("the vehicle's size cannot change while it drives"));
        }
        if (&config.inputs, config.vehicle.sizes)
            != (&self.config.inputs, self.config.vehicle.sizes)
        {
            self.inbound.surroundings.reconsider();
        }
        if config.limits.max_speed != self.config.limits.max_speed {
            self.inbound.surroundings.reconsider_mask();
        }
        (self.config, self.is_reconfigured) = (Arc::new(config), true);
        Ok(())
    }

    /// The clock has been set forward by `step`, a time in which the vehicle did not move.
    pub(crate) fn skip_ahead(&mut self, now: i64, step: i64) -> Effects {
        self.epoch += step;
        self.advance(now);
        self.tell(now, Event::Interrupted);
        let cause = format!("the time jumped ahead {:.1} s", step as f64 / 1e9);
        self.outbound.skipped(now, "clock", "time_jumped", &cause, &self.config);
        self.show_world(now, true);
        self.conclude(now)
    }

    /// Reports a change of parameters that was refused.
    pub(crate) fn report_bad_parameter(&mut self, now: i64, cause: &str) -> Effects {
        self.advance(now);
        self.outbound.skipped(now, "parameters", "invalid_parameter", cause, &self.config);
        self.conclude(now)
    }
}
