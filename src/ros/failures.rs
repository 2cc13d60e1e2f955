//! Saves failed plans, away from the executor.

use std::env;
use std::path::PathBuf;

use tokio::task::{self, JoinHandle};

use crate::node::config::OutputSettings;
use crate::node::files::save_failure;
use crate::supervisor::Report;

/// Writes one file at a time. A slow disk loses failures, and never delays the car.
#[derive(Default)]
pub(super) struct Saver(Option<JoinHandle<()>>);

impl Saver {
    pub fn save(&mut self, reason: &'static str, plan: Report, settings: &OutputSettings) {
        let is_busy = self.0.as_ref().is_some_and(|task| !task.is_finished());
        if is_busy || settings.failure_megabytes == 0.0 {
            return;
        }
        let (folder, max_bytes) = (folder(settings), (settings.failure_megabytes * 1e6) as u64);
        self.0 = Some(task::spawn_blocking(move || {
            match save_failure(
                &folder,
                max_bytes,
                reason,
                &plan.request,
                &plan.world,
                &plan.settings,
            ) {
                Ok(file) => tracing::info!("saved the failed plan as {}", file.display()),
                Err(error) => tracing::warn!("cannot save the failed plan: {error}"),
            }
        }));
    }
}

fn folder(settings: &OutputSettings) -> PathBuf {
    if !settings.failure_folder.is_empty() {
        return settings.failure_folder.clone().into();
    }
    let ros_home = env::var_os("ROS_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
    let ros_home = ros_home.unwrap_or_else(|| env::home_dir().unwrap_or_default().join(".ros"));
    ros_home.join("ipf_planner/failures")
}
