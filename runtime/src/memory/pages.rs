//! The pages of large arrays. New ones are huge: touching small pages for the first time is most of what a new matrix costs.

/// An array of zeros that will soon be written all over.
pub(crate) fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    advised(vec![T::default(); length])
}

#[cfg(target_os = "linux")]
fn advised<T>(mut array: Vec<T>) -> Vec<T> {
    const HUGE_PAGE: usize = 2 << 20;
    let start = array.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let bytes = (array.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies within the array's allocation, and this advice changes none of its contents. If it
        // is refused, the pages stay small.
        unsafe { libc::madvise(start.add(skipped).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
    array
}

#[cfg(not(target_os = "linux"))]
fn advised<T>(array: Vec<T>) -> Vec<T> {
    array
}

/// Gives the system back the pages that were freed amid the heap.
///
/// The arrays of one of many ranks are small enough for the allocator to keep, though they are seldom of the size that
/// the next step wants.
pub(crate) fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it may be called at any time, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}
