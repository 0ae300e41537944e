//! Asking for memory ahead of its use. The processor does that by itself only within a page.

/// How many bytes ahead of a stream of writes its memory is asked for.
const AHEAD: usize = 1024;

#[inline(always)]
pub(crate) fn prefetch<T>(place: &T) {
    #[cfg(target_arch = "x86_64")]
    safe_arch::prefetch_t0(place);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}

/// For a vector that is being added to, a cache line or two at a time.
#[inline(always)]
pub(crate) fn prefetch_room<T>(vector: &mut Vec<T>) {
    let (first, line) = (AHEAD / size_of::<T>(), 64usize.div_ceil(size_of::<T>()));
    if let Some(room) = vector.spare_capacity_mut().get(first..=first + line) {
        prefetch(&room[0]);
        prefetch(&room[line]);
    }
}
