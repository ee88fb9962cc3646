//! The clocks: of the calendar, a steady one, and two of processor time.

use std::time::{Duration, SystemTime};

use super::errno::Errno;
use super::{Answer, Params, SystemCall};

/// Every clock of every supported system is at least this fine.
const RESOLUTION: Duration = Duration::from_micros(1);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Realtime,
    /// It starts when the program is loaded.
    Monotonic,
    ProcessCpuTime,
    ThreadCpuTime,
}

impl Clock {
    pub fn from_id(id: u64) -> Result<Self, Errno> {
        let by_id = [Self::Realtime, Self::Monotonic, Self::ProcessCpuTime, Self::ThreadCpuTime];
        by_id.get(id as usize).copied().ok_or(Errno::INVAL)
    }
}

pub(super) fn clock_res_get(call: &mut SystemCall, [clock, result, ..]: Params) -> Answer {
    call.time_on(Clock::from_id(clock)?)?;
    call.memory.put_words(result, &[RESOLUTION.as_nanos() as u64])
}

pub(super) fn clock_time_get(
    call: &mut SystemCall,
    [clock, _precision, result, ..]: Params,
) -> Answer {
    let time = call.time_on(Clock::from_id(clock)?)?;
    call.memory.put_words(result, &[time.as_nanos() as u64])
}

impl SystemCall<'_> {
    pub(super) fn time_on(&self, clock: Clock) -> Result<Duration, Errno> {
        match clock {
            Clock::Realtime => SystemTime::UNIX_EPOCH.elapsed().map_err(|_| Errno::IO),
            Clock::Monotonic => Ok(self.sandbox.started.elapsed()),
            Clock::ProcessCpuTime | Clock::ThreadCpuTime => processor_time(clock),
        }
    }
}

#[cfg(unix)]
fn processor_time(clock: Clock) -> Result<Duration, Errno> {
    use rustix::time::{ClockId, clock_gettime};
    let is_thread = clock == Clock::ThreadCpuTime;
    let id = if is_thread { ClockId::ThreadCPUTime } else { ClockId::ProcessCPUTime };
    clock_gettime(id).try_into().map_err(|_| Errno::IO)
}

#[cfg(not(unix))]
fn processor_time(_: Clock) -> Result<Duration, Errno> {
    Err(Errno::NOTSUP)
}
