//! `poll_oneoff`, which is how a module sleeps, or waits for standard input. Any other descriptor is
//! always ready.

use std::fs::File;
use std::io::Seek;
use std::time::Duration;

use super::clocks::Clock;
use super::descriptors::Descriptor;
use super::errno::{Errno, WasiError};
use super::{Answer, Params, SystemCall};

const EVENT_BYTES: u64 = 32;
/// What is reported for a descriptor that is ready, where the system does not say for how much.
const UNKNOWN_BYTES: u64 = 1;
const CLOCK: u64 = 0;
const READ: u64 = 1;
const WRITE: u64 = 2;
const IS_ABSOLUTE: u64 = 1;
/// A flag of an event: the other end has closed.
const HANGUP: u64 = 1;

/// Where things are in a subscription.
#[derive(Clone, Copy)]
struct SubscriptionLayout {
    size: u64,
    clock: u64,
}

struct Subscription {
    user_data: u64,
    kind: u64,
    ready: Result<Readiness, Errno>,
}

#[derive(Clone, Copy)]
enum Readiness {
    After(Duration),
    OnInput,
    /// This many bytes can be transferred at once.
    Now(u64),
}

impl Subscription {
    /// A fault is reported at once. `None` if it waits for input.
    fn wait(&self) -> Option<Duration> {
        match self.ready {
            Ok(Readiness::After(wait)) => Some(wait),
            Ok(Readiness::OnInput) => None,
            Ok(Readiness::Now(_)) | Err(_) => Some(Duration::ZERO),
        }
    }
}

pub(super) fn poll_oneoff(call: &mut SystemCall, arguments: Params) -> Answer {
    poll(call, arguments, SubscriptionLayout { size: 48, clock: 16 })
}

pub(super) fn unstable_poll_oneoff(call: &mut SystemCall, arguments: Params) -> Answer {
    poll(call, arguments, SubscriptionLayout { size: 56, clock: 24 })
}

fn poll(
    call: &mut SystemCall,
    [list, events, count, result, ..]: Params,
    layout: SubscriptionLayout,
) -> Answer {
    let all = (0..count).map(|index| subscription(call, list + index * layout.size, layout));
    let all = all.collect::<Result<Vec<_>, _>>()?;
    if all.is_empty() {
        return Err(Errno::INVAL.into());
    }
    let shortest = all.iter().filter_map(Subscription::wait).min().unwrap_or(Duration::MAX);
    let has_input = match all.iter().any(|it| it.wait().is_none()) {
        true => call.host.await_input(shortest)?,
        false => call.host.sleep(shortest).map(|()| false)?,
    };
    let waited = if has_input { Duration::ZERO } else { shortest };
    let ready =
        Vec::from_iter(all.iter().filter(|it| it.wait().map_or(has_input, |wait| wait <= waited)));
    for (index, Subscription { user_data, kind, ready }) in (0..).zip(&ready) {
        let errno = ready.err().map_or(0, |Errno(number)| u64::from(number));
        let (bytes_ready, flags) = match ready {
            Ok(Readiness::Now(bytes)) => (*bytes, 0),
            Ok(Readiness::OnInput) => match call.host.console.waiting_input() {
                Some(0) => (0, HANGUP),
                bytes => (bytes.unwrap_or(UNKNOWN_BYTES), 0),
            },
            Ok(Readiness::After(_)) | Err(_) => (0, 0),
        };
        call.memory.put_words(
            events + index * EVENT_BYTES,
            &[*user_data, errno | kind << 16, bytes_ready, flags],
        )?;
    }
    call.memory.put_size(result, ready.len())
}

fn subscription(
    call: &mut SystemCall,
    at: u64,
    layout: SubscriptionLayout,
) -> Result<Subscription, WasiError> {
    let (memory, clock) = (&call.memory, at + layout.clock);
    let (user_data, kind) = (memory.number(at, 8)?, memory.number(at + 8, 1)?);
    let ready = match kind {
        CLOCK => {
            let timeout = Duration::from_nanos(memory.number(clock + 8, 8)?);
            let is_absolute = memory.number(clock + 24, 2)? & IS_ABSOLUTE != 0;
            let now = Clock::from_id(memory.number(clock, 4)?).and_then(|clock| match clock {
                Clock::Realtime | Clock::Monotonic => call.time_on(clock),
                // No processor time passes while a program waits.
                Clock::ProcessCpuTime | Clock::ThreadCpuTime => Err(Errno::NOTSUP),
            });
            now.map(|now| if is_absolute { timeout.saturating_sub(now) } else { timeout })
                .map(Readiness::After)
        }
        READ | WRITE => match (kind, call.files.get(memory.number(at + 16, 4)?)) {
            (_, Err(errno)) => Err(errno),
            (READ, Ok(Descriptor::Input)) => Ok(Readiness::OnInput),
            (READ, Ok(Descriptor::File(open))) => {
                Ok(Readiness::Now(bytes_left(&mut open.file).unwrap_or(UNKNOWN_BYTES)))
            }
            _ => Ok(Readiness::Now(UNKNOWN_BYTES)),
        },
        _ => return Err(Errno::INVAL.into()),
    };
    Ok(Subscription { user_data, kind, ready })
}

/// `None` for a file that has no position, such as a named pipe.
fn bytes_left(file: &mut File) -> Option<u64> {
    Some(file.metadata().ok()?.len().saturating_sub(file.stream_position().ok()?))
}
