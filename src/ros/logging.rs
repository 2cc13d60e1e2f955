//! Sends what `tracing` is told to ROS's logging: the console, the log file and `/rosout`.

use std::io;
use std::sync::{Mutex, PoisonError};

use r2r::rcl_interfaces::msg::Log;
use r2r::{LogSeverity, Publisher};
use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::fmt::format::FmtSpan;

use super::graph::latched;
use super::{Fallible, arguments, system_time};
use crate::node::messages::Time;

/// How many messages `/rosout` keeps for those who subscribe later, as in every ROS node.
const KEPT: usize = 1000;

/// The node's logger, once there is a node.
static LOGGER: Mutex<Option<Logger>> = Mutex::new(None);

struct Logger {
    name: String,
    /// The least severity that is published, in ROS's numbers.
    threshold: u8,
    rosout: Option<Publisher<Log>>,
}

/// At the level `debug`, each stage of a plan is logged with its time.
pub(super) fn start() {
    let wants_debug = arguments::log_levels(&arguments::all()).any(|(_, level)| level == DEBUG);
    tracing_subscriber::fmt()
        .with_max_level(if wants_debug { Level::DEBUG } else { Level::INFO })
        .with_span_events(FmtSpan::CLOSE)
        .with_writer(ToRos)
        .with_timer(())
        .with_level(false)
        .with_target(false)
        .log_internal_errors(false)
        .init();
}

/// Logs under the name of `node` from now on. r2r leaves `/rosout` to its users.
pub(super) fn attach(node: &mut r2r::Node) -> Fallible {
    let name = node.fully_qualified_name()?.trim_start_matches('/').replace('/', ".");
    let arguments = arguments::all();
    let level_of = |logger: Option<&str>| {
        arguments::log_levels(&arguments).filter(|(named, _)| *named == logger).last()
    };
    let threshold = level_of(Some(&name)).or(level_of(None)).map_or(INFO, |(_, level)| level);
    let is_wanted = !arguments.iter().any(|word| word == "--disable-rosout-logs");
    let rosout = is_wanted.then(|| node.create_publisher("/rosout", latched(KEPT))).transpose()?;
    *LOGGER.lock().unwrap_or_else(PoisonError::into_inner) =
        Some(Logger { name, threshold, rosout });
    Ok(())
}

const DEBUG: u8 = 10;
const INFO: u8 = 20;

struct ToRos;

/// One line's way to ROS. `tracing` writes each line at once.
struct LogLine {
    level: Level,
    file: String,
    number: u32,
}

impl MakeWriter<'_> for ToRos {
    type Writer = LogLine;

    fn make_writer(&self) -> LogLine {
        LogLine { level: Level::INFO, file: String::new(), number: 0 }
    }

    fn make_writer_for(&self, place: &Metadata) -> LogLine {
        let (file, number) = (place.file().unwrap_or_default().into(), place.line().unwrap_or(0));
        LogLine { level: *place.level(), file, number }
    }
}

impl io::Write for LogLine {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let msg = String::from_utf8_lossy(bytes).trim().replace('\0', "");
        let (severity, level) = match self.level {
            Level::ERROR => (LogSeverity::Error, 40),
            Level::WARN => (LogSeverity::Warn, 30),
            Level::INFO => (LogSeverity::Info, INFO),
            _ => (LogSeverity::Debug, DEBUG),
        };
        let logger = LOGGER.lock().unwrap_or_else(PoisonError::into_inner);
        let name = logger.as_ref().map_or(env!("CARGO_PKG_NAME"), |logger| &logger.name);
        r2r::log(&msg, name, &self.file, self.number, severity);
        let enabled = logger.as_ref().filter(|logger| level >= logger.threshold);
        if let Some(rosout) = enabled.and_then(|logger| logger.rosout.as_ref()) {
            let Time { sec, nanosec } = Time::from_nanos(system_time());
            let (stamp, name) = (r2r::builtin_interfaces::msg::Time { sec, nanosec }, name.into());
            let (file, line, function) = (self.file.clone(), self.number, String::new());
            // A node that has left the graph still has its console.
            let _ = rosout.publish(&Log { stamp, level, name, msg, file, function, line });
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
