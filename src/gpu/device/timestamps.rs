//! Times compute passes with timestamp queries.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

/// Metal allows a process 32 query sets, and loses the device that asks for one more. The rest are
/// left to the caller.
const MOST_SETS: usize = 8;
/// Passes take their two queries from a ring of this many, so that those in flight share none.
const QUERIES: u32 = 128;
/// A pass's first and last timestamp.
pub(super) const SPAN_BYTES: u64 = 16;

static SETS: AtomicUsize = AtomicUsize::new(0);

/// A device's one query set, if the process had room for it, and the next query to use.
#[derive(Debug, Default)]
pub(super) struct Timestamps(Mutex<Option<(wgpu::QuerySet, u32)>>);

impl Timestamps {
    /// A set, and the first of two queries in it.
    pub fn queries(&self, device: &wgpu::Device) -> Option<(wgpu::QuerySet, u32)> {
        let mut ring = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if ring.is_none() && device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            let one_more = |sets| (sets < MOST_SETS).then_some(sets + 1);
            SETS.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).ok()?;
            let ty = wgpu::QueryType::Timestamp;
            let descriptor = wgpu::QuerySetDescriptor { label: Some("wgqp"), ty, count: QUERIES };
            *ring = Some((device.create_query_set(&descriptor), 0));
        }
        let (set, next) = ring.as_mut()?;
        *next = (*next + 2) % QUERIES;
        Some((set.clone(), *next))
    }
}

impl Drop for Timestamps {
    fn drop(&mut self) {
        if self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take().is_some() {
            SETS.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// The time in all of `spans`, whose ticks last `period` nanoseconds. There is none if a timestamp
/// is missing, which reads as zero or on Metal as the largest number, or if time ran backwards.
pub(super) fn total(spans: &[u8], period: f32) -> Option<Duration> {
    let nanoseconds = spans.chunks_exact(SPAN_BYTES as usize).map(|span| {
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(span);
        (0 < start && start < end && end < u64::MAX).then(|| (end - start) as f64 * f64::from(period))
    });
    nanoseconds.sum::<Option<f64>>().map(|total| Duration::from_nanos(total as u64))
}

#[test]
fn a_missing_timestamp_is_no_time() {
    let of = |spans: &[[u64; 2]]| total(bytemuck::cast_slice(spans), 2.0);
    assert_eq!(of(&[[10, 15], [20, 21]]), Some(Duration::from_nanos(12)));
    for span in [[0, 0], [0, 15], [10, 0], [15, 10], [10, 10], [10, u64::MAX]] {
        assert_eq!(of(&[[10, 15], span]), None, "{span:?}");
    }
}

#[test]
fn many_devices_have_few_query_sets() {
    let gpu = crate::gpu::Gpu::request().unwrap();
    let fewest = usize::from(gpu.device().features().contains(wgpu::Features::TIMESTAMP_QUERY));
    for _round in 0..2 {
        let clocks: Vec<Timestamps> = (0..40).map(|_| Timestamps::default()).collect();
        let mut sets: Vec<_> = clocks
            .iter()
            .flat_map(|timestamps| (0..100).filter_map(|_| Some(timestamps.queries(gpu.device())?.0)))
            .collect();
        sets.dedup();
        assert!((fewest..=MOST_SETS).contains(&sets.len()), "{}", sets.len());
    }
}
