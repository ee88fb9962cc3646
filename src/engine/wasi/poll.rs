//! `poll_oneoff`, which is how a module sleeps, or waits for standard input. Any other descriptor is
//! always ready.

use std::time::Duration;

use super::descriptors::Descriptor;
use super::errno::{Errno, WasiError};
use super::{Answer, Params, SystemCall};

const EVENT_BYTES: u64 = 32;
const CLOCK: u64 = 0;
const READ: u64 = 1;
const WRITE: u64 = 2;
const IS_ABSOLUTE: u64 = 1;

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
}

impl Subscription {
    /// A fault is reported at once. `None` if it waits for input.
    fn wait(&self) -> Option<Duration> {
        match self.ready {
            Ok(Readiness::After(wait)) => Some(wait),
            Ok(Readiness::OnInput) => None,
            Err(_) => Some(Duration::ZERO),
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
        let bytes_ready = u64::from(*kind != CLOCK);
        call.memory.put_words(
            events + index * EVENT_BYTES,
            &[*user_data, errno | kind << 16, bytes_ready, 0],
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
            let now = call.time_on(memory.number(clock, 4)?);
            now.map(|now| if is_absolute { timeout.saturating_sub(now) } else { timeout })
                .map(Readiness::After)
        }
        READ | WRITE => call.files.get(memory.number(at + 16, 4)?).map(|it| match (kind, it) {
            (READ, Descriptor::Input) => Readiness::OnInput,
            _ => Readiness::After(Duration::ZERO),
        }),
        _ => return Err(Errno::INVAL.into()),
    };
    Ok(Subscription { user_data, kind, ready })
}
