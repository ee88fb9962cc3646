//! `poll_oneoff`, which is how a module sleeps. A descriptor always counts as ready, and it is the
//! read that waits.

use std::time::Duration;

use super::errno::{Errno, WasiError};
use super::{Answer, Params, SystemCall};

const EVENT_BYTES: u64 = 32;
const CLOCK: u64 = 0;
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
    /// How long until it is ready.
    wait: Result<Duration, Errno>,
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
    let wait = |it: &Subscription| it.wait.unwrap_or_default();
    let shortest = all.iter().map(wait).min().ok_or(Errno::INVAL)?;
    call.host.sleep(shortest)?;
    let ready = Vec::from_iter(all.iter().filter(|it| wait(it) == shortest));
    for (index, Subscription { user_data, kind, wait }) in (0..).zip(&ready) {
        let errno = wait.err().map_or(0, |Errno(number)| u64::from(number));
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
    let wait = match kind {
        CLOCK => {
            let timeout = Duration::from_nanos(memory.number(clock + 8, 8)?);
            let is_absolute = memory.number(clock + 24, 2)? & IS_ABSOLUTE != 0;
            let now = call.time_on(memory.number(clock, 4)?);
            now.map(|now| if is_absolute { timeout.saturating_sub(now) } else { timeout })
        }
        1 | 2 => call.files.get(memory.number(at + 16, 4)?).map(|_| Duration::ZERO),
        _ => return Err(Errno::INVAL.into()),
    };
    Ok(Subscription { user_data, kind, wait })
}
